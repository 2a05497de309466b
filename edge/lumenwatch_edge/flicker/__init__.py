"""Flicker metrics from a light waveform. `analysis` does the work; importing this costs nothing."""

# Journals store a flag by its position: only ever append.
FLAGS = (
    "clipped",  # the signal reached an end of the converter's range
    "dark",  # a working sensor sees no light
    "short",  # too few periods were captured
    "pwm",  # the light is switched fully on and off
    "aperiodic",  # nothing repeats above the noise
    "gaps",  # sampling was interrupted
    "noisy",  # noise may have moved Kp by more than a point
    "lamp_failure",  # the control gear itself says so
)
