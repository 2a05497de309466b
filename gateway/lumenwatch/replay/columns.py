"""The columns of a log, under the headers that loggers and people give them."""

from typing import Any

from lumenwatch.files import Column, aliases, units


def _reading(name: str, known_units: units.Units, names: str, **more: Any) -> Column:
    small = name not in ("power_w", "lux", "if_ma")
    return Column(name, aliases(names), units=known_units, measured=True, small=small, **more)


NODE = Column("node", aliases("node id, luminaire, luminaire id, device id, pole id"), "text")

# Loggers also call an LED's forward voltage so, or their own battery's.
ANY_VOLTAGE = Column(
    "voltage",
    aliases("volts, volt, u, v, spannung, tension, voltaje, напряжение, 电压"),
    units=units.VOLTS,
)
_MAINS_NAMES = aliases(
    "mains, mains voltage, mains volts, voltage mains, v mains, u mains, line voltage, "
    "phase voltage, voltage l-n, voltage l1, l1 voltage, u l1, "
    "grid voltage, ac voltage, ac volts, rms voltage, ac input voltage, supply voltage, "
    "supply volts, supply, input voltage, vin, uin, netzspannung, versorgungsspannung, "
    "eingangsspannung, tension secteur, напряжение сети, напряжение питания, входное напряжение, "
    "电网电压, 电源电压, 输入电压, energy voltage"
)
MAINS = Column(
    "mains_v",
    (*_MAINS_NAMES, ANY_VOLTAGE.name, *ANY_VOLTAGE.aliases),
    units=units.AC_VOLTS,
    measured=True,
    incidental=True,
)

READINGS = (
    _reading(
        "tc_c",
        units.CELSIUS,
        "tc, tcase, tc temp, tc temperature, case temp, case temperature, driver tc, driver temp, "
        "driver temperature, driver case temperature, тс, температура корпуса, 外壳温度, 壳温",
    ),
    _reading(
        "ts_c",
        units.CELSIUS,
        "ts, tsp, ts temp, ts temperature, solder point, solder point temperature, solder temp, "
        "solder temperature, led ts, led temp, led temperature, температура светодиода, 焊点温度",
    ),
    _reading(
        "ta_c",
        units.CELSIUS,
        "ta, tamb, ambient, ambient temp, ambient temperature, air temp, air temperature, "
        "umgebungstemperatur, та, температура воздуха, 环境温度",
    ),
    _reading(
        "pulsation_pct",
        units.PERCENT,
        "pulsation, kp, pulsation coefficient, кп, пульсация, пульсации, коэффициент пульсации",
    ),
    _reading(
        "pf",
        units.RATIO,
        "power factor, leistungsfaktor, коэффициент мощности, 功率因数, cos phi, "
        "energy factor, factor",
    ),
    _reading(
        "power_w",
        units.WATTS,
        "power, active power, real power, input power, watts, leistung, мощность, 功率, "
        "apower, act power, energy power",
    ),
    _reading(
        "level_pct",
        units.SHARE,
        "level, dim level, dimming level, output level, dimming, уровень, диммирование, 调光",
        words={"on": 100, "off": 0},
    ),
    _reading(
        "lux",
        units.LUX,
        "illuminance, lx, beleuchtungsstärke, освещенность, 照度",
        with_unit=aliases("light, intensity, light intensity, light level, brightness"),
    ),
    # Not plain "current": in a power meter's log that is the mains current.
    _reading("if_ma", units.MILLIAMPS, "if, led current, forward current, drive current"),
    _reading("rh_pct", units.SHARE, "rh, relative humidity, humidity, влажность, 湿度"),
    _reading("uv", units.ANY, "uv load"),
    _reading("u_prime", units.ANY, "cie u'"),
    _reading("v_prime", units.ANY, "cie v'"),
    MAINS,
)
