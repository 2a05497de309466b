"""Lamps that Greg Yeutter recorded, with their metrics by a least-squares fit up to 2 kHz."""

import pytest

from tests.support.servers import public_data

MEASURED_LAMPS = {  # Kp in %, flicker index, Hz
    "Sylvania_60W": (4.95, 0.016, 120),
    "Ecosmart_Candelabra_LED": (30.5, 0.079, 120),
    "Soraa_Healthy": (33.4, 0.101, 120),
    "Old_IKEA_LED": (14.85, 0.047, 120),
    "Feit 60W": (4.0, 0.013, 120),
    "CFL": (8.7, 0.024, 120),
    "IKEA_Lunnom": (0.1, 0, None),
}


def lamp_file(name):
    return public_data(f"flicker/{name}.csv")


def assert_agrees(name, found):
    pulsation_pct, index, frequency_hz = MEASURED_LAMPS[name]
    assert found["pulsation_pct"] == pytest.approx(pulsation_pct, abs=0.5, rel=0.04)
    assert found["flicker_index"] == pytest.approx(index, abs=0.005)
    assert found.get("frequency_hz") == pytest.approx(frequency_hz, abs=0.5)
