"""The loops over every sample, in the integer subset of Python that viper compiles.

`viper.py` is this file with a decorator on each function and without return types, which viper
refuses; a test keeps the two in step.
Viper's integers wrap at 32 bits and its loads are unsigned, so for captures of up to 2,048 slots
every value here stays within ±2**30, and signed values are stored with ZERO added.

`sine` is half a turn in `size / 2` steps, scaled by 2**14. A phase of 2**28 is one turn.
"""

from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    ptr16 = array[int]
    ptr32 = array[int]
else:
    ptr16 = ptr32 = None

EMPTY = const(0xFFFF)  # a slot in which no sample was taken
ZERO = const(0x8000)
PHASE_BITS = const(28)
_PHASE_MASK = const(0xFFFFFFF)


def clear(slots: ptr16, size: int) -> None:
    for i in range(size):
        slots[i] = EMPTY


def survey(slots: ptr16, size: int, floor: int, ceiling: int) -> tuple[int, int, int, int, int]:
    """(samples, their sum, lowest, highest, how many are at or past `floor` or `ceiling`)"""
    count = total = highest = clipped = 0
    lowest = EMPTY
    for i in range(size):
        value = slots[i]
        if value != EMPTY:
            count += 1
            total += value
            if value < lowest:
                lowest = value
            if value > highest:
                highest = value
            if value <= floor or value >= ceiling:
                clipped += 1
    return count, total, lowest, highest, clipped


def window(slots: ptr16, size: int, mean: int, gain: int, sine: ptr16, out: ptr16) -> None:
    """The signal less its mean, times `gain` / 2**14, under a Hann window."""
    for i in range(size):
        value = slots[i]
        if value == EMPTY:
            out[i] = ZERO
        else:
            root = sine[i >> 1]
            out[i] = ZERO + ((((value - mean) * gain >> 14) * (root * root >> 14)) >> 14)


def reverse_bits(data: ptr16, size: int) -> None:
    """The order in which `hartley` wants its input."""
    j = 0
    for i in range(1, size):
        bit = size >> 1
        while j & bit:
            j ^= bit
            bit >>= 1
        j |= bit
        if i < j:
            held = data[i]
            data[i] = data[j]
            data[j] = held


def hartley(data: ptr16, size: int, sine: ptr16, sine_size: int, shift: int) -> None:
    """The fast Hartley transform, in place: a real FFT that is its own inverse.

    A `shift` of 1 halves each stage, which divides the result by `size`; 0 does not.
    """
    half = 1
    stride = sine_size
    while half < size:
        for k in range((half >> 1) + 1):
            sin = sine[k * stride]
            cos = sine[(sine_size >> 1) - k * stride]
            mirror = (half - k) & (half - 1)
            base = 0
            while base < size:
                even = data[base + k] - ZERO
                even_mirror = data[base + mirror] - ZERO
                odd = data[base + half + k] - ZERO
                odd_mirror = data[base + half + mirror] - ZERO
                turned = (odd * sin - odd_mirror * cos + 0x2000) >> 14
                data[base + mirror] = ZERO + ((even_mirror + turned) >> shift)
                data[base + half + mirror] = ZERO + ((even_mirror - turned) >> shift)
                turned = (odd * cos + odd_mirror * sin + 0x2000) >> 14
                data[base + k] = ZERO + ((even + turned + shift) >> shift)
                data[base + half + k] = ZERO + ((even - turned + shift) >> shift)
                base += half << 1
        half <<= 1
        stride >>= 1


def magnitudes(data: ptr16, size: int) -> None:
    """Replaces the first half of a Hartley transform by the magnitude at each frequency."""
    for k in range(1, size >> 1):
        a = data[k] - ZERO
        b = data[size - k] - ZERO
        square = a * a + b * b
        root = 1 + (a if a > 0 else 0 - a) + (b if b > 0 else 0 - b)
        root = (root + square // root + 1) >> 1  # two steps of Newton's square root
        data[k] = (root + square // root + 1) >> 1


def tone(data: ptr16, size: int, step: int, sine: ptr16, shift: int) -> tuple[int, int]:
    """The two parts of the spectrum at `step` per slot. `phase >> shift` is in 1/size turns."""
    half = size >> 1
    phase = real = imaginary = 0
    for i in range(size):
        value = data[i] - ZERO
        angle = phase >> shift
        term = value * sine[angle & (half - 1)] >> 10
        imaginary += (0 - term) if angle & half else term
        angle += half >> 1
        term = value * sine[angle & (half - 1)] >> 10
        real += (0 - term) if angle & half else term
        phase = (phase + step) & _PHASE_MASK
    return real, imaginary


def fold(slots: ptr16, size: int, step: int, shift: int, sums: ptr32, out: ptr16) -> None:
    """Sorts the samples by `phase >> shift`. `out` gets four rows with a column for each bin.

    The rows: the mean without the lowest and highest sample, the count, the lowest, the highest.
    """
    bins = (_PHASE_MASK >> shift) + 1
    for b in range(bins):
        sums[b] = 0
        out[bins + b] = 0
        out[2 * bins + b] = EMPTY
        out[3 * bins + b] = 0
    phase = 0
    for i in range(size):
        value = slots[i]
        if value != EMPTY:
            b = phase >> shift
            sums[b] += value
            out[bins + b] += 1
            if value < out[2 * bins + b]:
                out[2 * bins + b] = value
            if value > out[3 * bins + b]:
                out[3 * bins + b] = value
        phase = (phase + step) & _PHASE_MASK
    for b in range(bins):
        count = out[bins + b]
        total = sums[b]
        if count > 2:
            count -= 2
            total -= out[2 * bins + b] + out[3 * bins + b]
        out[b] = (total + (count >> 1)) // count if count else EMPTY
