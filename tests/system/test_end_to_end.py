"""Sensor bytes in at one end, limit states out over HTTP at the other.

The node is the built ESP32 program in a `micropython` process. Only its hardware is fake.
"""

import contextlib
import time

import pytest

from tests.support.gateways import Gateway
from tests.support.nodes import WIRED, Esp32, build_node
from tests.support.profiles import street_profile
from tests.support.servers import Mosquitto, public_data
from tests.support.time_server import TimeServer

MEASURED_LAMPS = ("Sylvania_60W", "Ecosmart_Candelabra_LED")


def light(kind):
    """A lamp when new and when worn, each with its Kp as computed outside this project."""
    if kind == "sine":
        return ({"pulsation_pct": 5}, 5), ({"pulsation_pct": 30}, 30)
    new, worn = (public_data(f"flicker/{name}.csv") for name in MEASURED_LAMPS)
    return ({"recording": str(new)}, 4.95), ({"recording": str(worn)}, 30.5)


@pytest.fixture(params=["mosquitto", "embedded"])
def gateway(request, tmp_path):
    with contextlib.ExitStack() as stack:
        outside = request.param == "mosquitto" and stack.enter_context(Mosquitto(tmp_path)).url
        yield stack.enter_context(Gateway(tmp_path, outside or None))


@pytest.fixture
def clock():
    """A day behind, since the node's time runs fast."""
    with TimeServer(int(time.time()) - 86_400) as clock:
        yield clock


class Watch:
    def __init__(self, node, gateway):
        self._node, self._gateway = node, gateway

    def until(self, condition, what):
        def luminaire():
            found = self._gateway.get("luminaires/depot/pole-17")
            return found and condition(found) and found

        return self._node.wait_for(luminaire, what)

    def raised(self, *criteria):
        """The newest limit state, once exactly these are open."""
        found = self.until(lambda each: len(each["limit_states"]) >= len(criteria), criteria[-1])
        assert tuple(state["criterion"] for state in found["limit_states"]) == criteria
        return found["limit_states"][-1]


@pytest.mark.parametrize("kind", ["sine", "measured"])
def test_a_wearing_driver_raises_its_three_limit_states_in_turn(kind, gateway, clock, tmp_path):
    (new, new_pct), (worn, worn_pct) = light(kind)
    profile = street_profile(warmup_s=30, hold_s=60)
    keys = {"broker": gateway.broker_url, "sensor": WIRED, "profile": profile, "report_s": 10}
    with Esp32(build_node(tmp_path, "esp32", time_server=clock.place, **keys), **new) as node:
        watch = Watch(node, gateway)
        healthy = watch.until(lambda each: each["reports_stored"] >= 40, "the initial values")
        assert (healthy["limit_states"], healthy["faults"]) == ([], {})

        node.change(**worn)
        pulsation = watch.raised("pulsation")
        assert pulsation["initial"] == pytest.approx(new_pct, abs=0.5)
        assert pulsation["value"] == pytest.approx(worn_pct, rel=0.04)

        node.change(pf=0.85)
        power_factor = watch.raised("pulsation", "power_factor")
        assert (power_factor["value"], power_factor["limit"]) == pytest.approx((0.85, 0.855))

        node.change(tc_c=88.5)
        overshoot = watch.raised("pulsation", "power_factor", "tc_overshoot")
        assert (overshoot["value"], overshoot["limit"]) == (88.5, 85)
        assert watch.until(bool, "the luminaire")["capacitor_life_used_pct"] > 0
