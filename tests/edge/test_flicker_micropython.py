import gc

from lumenwatch_edge.flicker import analysis, capture, plain, viper
from tests.support.checks import equal
from tests.support.flicker_trials import hard_captures, ripple, run_kernels


def test_viper_is_used_and_gives_the_fallbacks_bytes():
    assert capture.kernels is viper
    for each in hard_captures():
        equal(run_kernels(viper, each), run_kernels(plain, each))


def test_an_analysis_allocates_little_and_keeps_nothing():
    waveform = ripple()
    analysis.analyse(waveform)
    gc.collect()
    before = gc.mem_alloc()
    gc.disable()
    analysis.analyse(waveform)
    allocated = gc.mem_alloc() - before
    gc.collect()
    print(allocated, "bytes")
    assert allocated < 32_768 and gc.mem_alloc() - before < 512
