"""A luminaire that is never dimmed, or always to one level."""

from lumenwatch_edge.drivers import Driver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values


class Sensor(Driver):
    MEASURES = ("level_pct",)
    KEYS = {"level_pct": (100, 1.0, 100.0)}

    def read(self, known: "Values") -> "Values":
        return {"level_pct": self.entry["level_pct"]}
