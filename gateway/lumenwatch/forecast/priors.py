"""What is assumed of each mechanism before its readings are seen.

A mechanism's loss follows limit · (age / life)^shape. Losses and their spreads are in the
mechanism's unit: `flux_loss`, points of Kp, percent of the power factor, Δu'v'. How flux departs
from that curve is fitted to measured series; docs/forecasts.md says how. The rest is judgement.
"""

from typing import NamedTuple


class Prior(NamedTuple):
    life_spread: float  # of ln(life) about the data sheet's; Student's t, so surprises can win
    shape: float
    shape_sd: float  # of ln(shape)
    wander: float  # how far real wear strays from any such curve over a life, as a share

    # The sensor and the weather, as standard deviations.
    baseline_sd: float  # error of the initial value
    noise_sd: float  # of one day, at the least
    spell_sd: float  # an error that comes and goes
    drift_sd: float  # per year, steadily
    walk_sd: float  # per √year, aimlessly
    season_sd: float  # amplitude of a yearly cycle that temperature does not explain
    per_kelvin_sd: float
    level_sd: float  # between full output and none
    doubles_at: float = float("inf")  # the loss at which errors in proportion to the reading double
    spell_days: float = 30

    bad_drift_sd: float = 0  # in place of `drift_sd`, for the half of all sensors that do drift

    # How real wear departs from one power law.
    settling_sd: float = 0  # a rise or a drop in the first hours, which then stops
    stray_sd: float = 0  # aimless change, per √(1,000 hours of age)
    turn_sd: float = 0  # of ln(the rate to come / the curve's): it may level off, or bend
    hastening: float = 0  # the mean of that, over the next `turns_until` of loss
    turns_until: float = 1  # the loss by which the lasting cause of wear has shown itself
    steepening: float = 0  # the exponent grows by this power of the age; 1 is exponential growth


FLUX = Prior(
    life_spread=0.6,
    shape=1.0,  # times the profile's own exponent
    shape_sd=0.4,
    wander=0.015,
    baseline_sd=0.7,
    noise_sd=0.1,
    spell_sd=0.4,
    spell_days=120,
    drift_sd=0.05,
    bad_drift_sd=0.45,
    walk_sd=0.08,
    season_sd=0.15,
    per_kelvin_sd=0.1,
    level_sd=20,
    settling_sd=2.0,
    stray_sd=0.2,
    turn_sd=0.6,
    hastening=0.45,
    turns_until=8,
)
SETTLING_H = 500

# Flat for most of the capacitor's life, then climbing ever faster: a drier one runs hotter.
PULSATION = Prior(
    life_spread=0.4,
    shape=5.0,
    shape_sd=0.5,
    wander=0.1,
    baseline_sd=0.4,
    noise_sd=0.05,
    spell_sd=0.08,
    drift_sd=0.04,
    walk_sd=0.08,
    season_sd=0.1,
    per_kelvin_sd=0.03,
    level_sd=10,
    doubles_at=5,
    steepening=1,
)

POWER_FACTOR = Prior(
    life_spread=0.6,
    shape=3.0,
    shape_sd=0.7,
    wander=0.12,
    baseline_sd=1.5,  # it is judged against the nominal value, not against its own first one
    noise_sd=0.05,
    spell_sd=0.1,
    drift_sd=0.05,
    walk_sd=0.1,
    season_sd=0.15,
    per_kelvin_sd=0.02,
    level_sd=10,
)
POWER_FACTOR_LIVES = 2  # no data sheet says; it is expected to outlast the capacitor

COLOUR = Prior(
    life_spread=0.7,
    shape=1.0,
    shape_sd=0.45,
    wander=0.08,
    baseline_sd=3e-4,
    noise_sd=3e-5,
    spell_sd=5e-5,
    drift_sd=4e-5,
    walk_sd=6e-5,
    season_sd=1e-4,
    per_kelvin_sd=3e-5,
    level_sd=3e-3,
)

COLOUR_LIVES = 2  # of the flux, where the profile gives no rate

# Dirt on the optics settles towards a level: a quick film and a slow crust, in `flux_loss`.
DIRT_DAYS = (180.0, 900.0)
DIRT_MEAN = (0.5, 1.0)
DIRT_SD = (0.5, 1.7)

BEFORE_NODE_SD = 0.2  # of wear before the node: its hours and heat need not have been as today
