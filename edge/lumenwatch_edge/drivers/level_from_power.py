"""The dimming level from a meter's power, less what the driver takes for itself."""

from lumenwatch_edge.drivers import Driver, Fault
from lumenwatch_edge.readings import output_level_pct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Entry
    from lumenwatch_edge.drivers import Values


class Sensor(Driver):
    MEASURES = ("level_pct",)
    KEYS = {"full_w": (None, 1.0, 30_000.0), "idle_w": (0, 0.0, 1000.0)}
    STAGE = 1
    NEEDS = ("power_w",)

    @classmethod
    def conflict(cls, entry: "Entry") -> str | None:
        too_high = entry["full_w"] and entry["idle_w"] >= entry["full_w"]
        return "idle_w should be below full_w" if too_high else None

    def read(self, known: "Values") -> "Values":
        idle_w = self.entry["idle_w"]
        full_w = self.entry["full_w"] or self.profile["driver"]["power_w"]
        if idle_w >= full_w:  # a profile can be replaced after the node was built
            raise Fault("out_of_range")
        return {"level_pct": output_level_pct(None, known["power_w"] - idle_w, full_w - idle_w)}
