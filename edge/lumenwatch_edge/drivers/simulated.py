"""A healthy luminaire of the profile's type at full output, for trying a node with no hardware."""

from lumenwatch_edge.drivers import Driver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values


class Sensor(Driver):
    MEASURES = ("tc_c", "ts_c", "ta_c", "pulsation_pct", "pf", "power_w", "level_pct")

    def read(self, known: "Values") -> "Values":
        driver = self.profile["driver"]
        cool_tc_c = driver["tc_max_c"] - 10
        return {
            "tc_c": min(cool_tc_c, driver.get("tc_at_25c_c", cool_tc_c)),
            "ts_c": self.profile["led"]["reference_ts_c"],
            "ta_c": 25,
            "pulsation_pct": 5,
            "pf": driver["power_factor"],
            "power_w": driver["power_w"],
            "level_pct": 100,
        }
