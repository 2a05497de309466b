"""Captures that strain the flicker kernels, and one run of every kernel. Both runtimes."""

import math

from lumenwatch_edge.flicker.capture import Capture
from tests.support.checks import Random


def ripple():
    return _filled(lambda i: round(20_000 + 5000 * math.sin(i * math.pi / 100)))


def hard_captures():
    random = Random(1)
    yield ripple()
    yield _filled(lambda i: random.below(65535))
    yield _filled(lambda i: 65534 if i % 200 < 100 else 0)
    yield _filled(lambda i: 65534 * (i & 1))
    yield _filled(lambda i: 65534 * (i != 1024))
    yield _filled(lambda i: 0xFFFF if random.below(4) else 65534 * (i % 77 < 9))


def _filled(sample):
    capture = Capture()
    for i in range(capture.size):
        capture.slots[i] = sample(i)
    return capture


def run_kernels(kernels, capture, record=bytes):
    """In the order of an analysis. Gives what each left behind, as `record` keeps it."""
    slots, size, sine, work = capture.slots, capture.size, capture.sine, capture.work
    survey = kernels.survey(slots, size, 0, 65534)
    mean, step = survey[1] // survey[0], capture.step(10.24)
    gain = (8191 << 14) // max(survey[3] - mean, mean - survey[2])
    kernels.window(slots, size, mean, gain, sine, work)
    results = [survey, record(work), kernels.tone(work, size, step, sine, capture.shift(size))]
    kernels.reverse_bits(work, size)
    kernels.hartley(work, size, sine, size // 2, 1)
    kernels.magnitudes(work, size)
    results.append(record(work))
    kernels.fold(slots, size, step, capture.shift(256), capture.sums, work)
    results.append(record(work))
    kernels.clear(work, size)
    results.append(record(work))
    return results
