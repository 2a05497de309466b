"""The worked example of the STO, as a profile. Plain data, so MicroPython can import it too."""


def street_profile(**limits):
    return {
        "name": "street-60w",
        "driver": {
            "rated_life_h": 12000,
            "rated_temp_c": 105,
            "tc_max_c": 85,
            "tc_at_25c_c": 60,
            "power_w": 60,
            "power_factor": 0.95,
        },
        "led": {
            "current_ma": 1400,
            "reference_ts_c": 90,
            "lm80": [
                _lm80(85, 1.852e-7, 0.9928, 18144),
                _lm80(105, 1.333e-6, 0.9832, 11592),
            ],
        },
        "limits": limits,
    }


def _lm80(ts_c, alpha, b, duration_h):
    return {"ts_c": ts_c, "current_ma": 1500, "alpha": alpha, "b": b, "duration_h": duration_h}
