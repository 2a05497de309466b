"""The LED current of a driver that dims by lowering it."""

from lumenwatch_edge.drivers import Driver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values


class Sensor(Driver):
    MEASURES = ("if_ma",)
    KEYS = {"full_ma": (None, 1.0, 100_000.0)}
    STAGE = 2
    NEEDS = ("level_pct",)

    def read(self, known: "Values") -> "Values":
        full_ma = self.entry["full_ma"] or self.profile["led"]["current_ma"]
        return {"if_ma": full_ma * known["level_pct"] / 100}
