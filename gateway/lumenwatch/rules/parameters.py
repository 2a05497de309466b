"""Every threshold of the rules, with its unit and its reason. The limits themselves are in each
luminaire's profile. Unless a source is named, a figure is this project's own choice."""

HOUR_S = 3600

# Screening
POWER_ON_C = 85.0  # a DS18B20 sends this until its first conversion
FULL_SCALE_C = 127.9375  # and this when its bus is stuck high
JUMP_K = 15  # no case, board or air moves so far between two readings and stays or returns
FULL_SCALE_LUX = (54_612, 65_535, 99_999)  # of a BH1750, of 16 bits, and of Tasmota's display
FROZEN_S = 3 * HOUR_S  # a live sensor's last digit moves sooner
FROZEN_REPEATS = 12  # of all readings that are frozen together; fewer can be chance
LIVE_SHARE = 2 / 3  # of its readings differ from the one before, if a sensor is said to vary
LOOKED_BACK, LOOKED_AHEAD = 288, 6  # readings, to see whether it varies; the latter at the start
FEWEST_REPEATS = 5  # of one sensor, however long they took
HELD_STEPS = 10  # usual steps: a sensor that freezes keeps a value so near to its last
COARSE_K = 0.5  # thermometers with such steps repeat together whenever the weather turns
WEATHER_K = 4  # a warm driver that slowly cools so far at one output is following the air
NOISE_K = 2  # between readings; a log without such small moves is a script, and has no glitches
POWER_GLITCH_SHARE = 0.1  # from the reading before, while the one after is within half of that
LASTING_READINGS = 3  # screened in a row are a sensor fault
LOOSE_SHARE = 0.25  # of the rise over the air that a driver should have at its load
LOOSE_S = 2 * HOUR_S  # the heaviest housing has warmed up by then
LOOSE_FROM_PCT = 30  # of full output; below, the rise is too small to miss
WARM_SHARE = 0.75  # of that rise shows that a driver is at work, whatever the meter says
WARM_FROM_PCT = 50  # of output, whose rise is the least that shows it; less could be the sun
LEAST_RISE_K = 12  # stands in for the rise where the profile declares none
BELIEVED_SHARE = 0.3  # a counter so near to what a screened reading gives was counted from it
BRIDGED_SHARE = 0.9  # a long step with so much estimated was counted while nothing was heard

# The operating point
FULL_FROM_PCT = 90  # the nominal power factor holds from this output up
BAND_WIDTHS_PCT = {55: 10, 19: 5, 0: 2}  # from each output up: PF and Kp change fastest when low
POWER_SLACK = 0.95  # a driver that obeys draws at least this much of its share of rated power
UNDERRUN_SHARE = 0.9  # of its initial power: a driver that was always set low is at full output
STANDBY_PCT = 3  # of rated power, as the agent takes it
LEVEL_CHANGE_PCT = 10  # a larger change of output starts the warm-up again
SELDOM_WARM_SHARE = 0.25  # with fewer warm readings, as on a stairwell timer, all readings count
USED_SHARE = 0.04  # of a day's readings, in such a band; glitches of the meter make fewer
UNDIMMED_SHARE = 0.9  # of its rise over the air, which a driver keeps until it dims by a tenth
LONGEST_NIGHT_S = 18 * HOUR_S  # a lamp that burns longer may owe its warmest hours to the sun
LOW, HIGH = 0.1, 0.9  # the quantiles that stand for the least and the most of a day, but glitches
UNSUNNED = 0.3  # the quantile of Tc over the air that stands for a day; sun only adds
SPARSE_READINGS = 6  # in a day with more, a band needs two readings, so that no glitch makes one

# Light
DARK_LUX = 0.5  # a hooded sensor's reading of an unlit lamp
LEVEL_LIGHT_SHARE = 0.03  # lamplight stays this level over a quarter of `hold_s`; daylight moves
SAME_LIGHT_SHARE = 0.06  # sensor noise, and the error of the correction for Ts
DAYLIGHT_PCT = 110  # of the initial light; LEDs gain less than this when new or when cleaned
SUNLIGHT_PCT = 200  # with so much, the sun may be on the housing
OTHER_LAMP_PCT = 122  # with so much other light, a pulsation may be that light's
COLOUR_LIGHT_SHARE = 0.25  # above the least light: tuning changes the light too, by less than this
BACK_PCT = (80, 108)  # of its recent light: a lamp that gives this part of the day was only hidden
COMES_BACK = 1.25  # light that rises so from one day to a later one is being switched or dimmed

# Learning and confirming
LEARNING_DAYS = 5  # their median stands two odd days
WORN_PCT = 2  # or points of Kp, which a new band inherits; less may be the season
LEARNING_HOLDS = 3  # a steady luminaire's five samples span so many times `hold_s`
CONFIRMING_VOTES = 3  # in a row; two glitches in a row do happen
CONFIRMING_DAYS = 3  # from the first to the last: a weekend on a generator is shorter
UNMEASURED_DAYS = 7  # for the light of a lamp that may be dimmed unseen: a week holds every habit
RECENT_DAYS = 21  # of use, within which those votes must lie
STANDING_DAYS = 4  # of use, for which a vote stands while later days cannot say
CONTRARY_COST, MOST_LEAD = 4, 12  # in readings: a run of readings stands one glitch in five

# Steady luminaires
BENCH_HOLD_S = 600  # whoever sets so short a hold wants a verdict without waiting for days
LEVEL_DAY_K = 0.5  # weather and heating move the air further in any day
LEVEL_DAYS_K = 1  # and further from day to day
LEVEL_DAYS = 14  # so many in a row must be level
STEP_K, MOST_STEPS = 2, 4  # a chamber that is set anew, or a fault, moves it at once, and seldom
STEP_SIGMAS, LEVEL_SIGMAS = 5, 3  # of the sensor's noise, which is allowed beside those two
MOVING_READINGS = 3  # and half of the day's, with light that does not stay level, are daylight
NOON_S = 4 * HOUR_S  # a coarse thermometer can repeat one value for so long out of doors
TEST_AIR_K = 1.2  # from 25 °C (IES LM-79); such air is a laboratory's
SELF_DIMMING_S = 9 * HOUR_S  # longer than a driver dims by its own clock
COOLING_K = 0.5  # in a quarter of an hour: a case that falls so fast still lags the air

# What keeps a day from voting
USUAL_VOLTAGE_SHARE = 0.07  # further from its usual voltage, a healthy driver's PF changes
NEW_VOLTAGE_DAYS = 14  # of use, whose median is usual too: a transformer's tap may be changed
SUPPLY_TOLERANCE = 0.1  # EN 50160
MAINS_OFF_V = 20  # what a meter reads of an open circuit
BAD_SUPPLY_S = 1800  # so long out of tolerance in one day is worth a warning
OTHER_LOAD = 1.07  # times its initial power; a smaller load cannot lower the PF by a tenth
MOST_POWER_SHARE = 1.07  # of its rating; what it drew beyond that when new was not its own
FOLD_BACK_K = 3  # shorted LEDs cool a driver, so one this much hotter is saving itself
FULL_LIGHT_PCT = 90  # with so much light, lower power is no loss of LEDs
TUNING_SPREAD = 0.012  # Δu′v′ within a day, as from 5000 to 5700 K; daylight moves it less
TUNING_SHIFT = 0.016  # Δu′v′ along the locus, which only days can tell from a new setting
OFF_LOCUS_SHARE = 0.4  # of a move: two mixed whites lie on a chord, not on the locus

# Sudden failures
LEAST_LEVEL_PCT = 10  # lower, a sensor may not tell the lamp from the night
DARK_PCT = 5  # of the light that the level should give
UNPOWERED_PCT = 20  # of the power that the level should draw
SURELY_DEAD_PCT = 6  # of that power; with more, the driver may have dimmed itself
SURELY_LIT_PCT = 50  # of that light: with more and no power, it is daylight or the meter
LEAST_EFFICACY = 0.3  # of its usual light per watt, in a lamp that is dimmed very low
BATTERY_TEST_S = 4 * HOUR_S  # an emergency luminaire's full test takes three hours (EN 50172)
BURNS_IN_A_HOLD = 6  # however short they are
DROPOUTS = 6  # GB/T 36362 names no number; fewer can be someone at the switch
QUIET_READINGS = 4  # and half of `hold_s` without a dropout end a run of them
