"""Simulated luminaires without a node: what a LoRaWAN controller or a D4i driver says of one."""

from typing import Any

from lumenwatch.sim.climate import HOUR_S
from lumenwatch.sim.history import History

_STEP_S = 600  # of the meter's own counting


class MeteredLuminaire:
    """It counts its own hours and energy, as such devices do."""

    def __init__(self, history: History, earlier_h: float = 0) -> None:
        self.luminaire, self._sensors = history.luminaire, history.sensors
        self.on_s = HOUR_S * earlier_h
        self.energy_wh = earlier_h * self.luminaire.profile.driver.power_w
        self.is_powered = False
        self._schedule = history.schedule

    def run(self, until: int) -> None:
        luminaire = self.luminaire
        for span in self._schedule.spans(luminaire.climate, int(luminaire.time)):
            luminaire.run(min(until, span.start), None)
            self.is_powered = span.start <= until
            while (step_s := min(until, span.end, luminaire.time + _STEP_S) - luminaire.time) > 0:
                luminaire.run(luminaire.time + step_s, span.level_pct)
                self.on_s += step_s * bool(span.level_pct)
                self.energy_wh += luminaire.stresses()["power_w"] * step_s / HOUR_S
            if span.end > until:
                return

    def status_packet(self) -> dict[str, Any]:
        readings, _ = self._sensors.sample()
        return {"dim_value": round(readings["level_pct"]), "driver_temp": round(readings["tc_c"])}

    def usage_packet(self) -> dict[str, Any]:
        readings, _ = self._sensors.sample()
        return {
            "active_power_w": round(readings["power_w"]),
            "power_factor": readings.get("pf", 0),
            "mains_voltage_v": round(readings["mains_v"]),
            "active_energy_wh": int(self.energy_wh),
            "lamp_on_time_h": int(self.on_s / HOUR_S),
        }

    def d4i_readings(self) -> dict[str, Any]:
        readings, _ = self._sensors.sample()
        names = "level_pct", "power_w", "pf", "mains_v"
        return {name: readings.get(name) for name in names} | {
            "tc_c": round(readings["tc_c"]),
            "ts_c": round(readings["ts_c"]),
            "lamp_failure": self.luminaire.faults.lamp_out,
            "operating_h": round(self.on_s / HOUR_S, 4),
            "energy_kwh": round(self.energy_wh / 1000, 3),
        }


# As `[source.readings]` names the two packets' fields.
PACKET_PATHS = {
    "level_pct": "dim_value",
    "tc_c": "driver_temp",
    "power_w": "active_power_w",
    "pf": "power_factor",
    "mains_v": "mains_voltage_v",
    "energy_kwh": {"path": "active_energy_wh", "scale": 0.001},
    "operating_h": "lamp_on_time_h",
}
