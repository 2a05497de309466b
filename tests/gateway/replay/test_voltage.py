"""Which voltage in a log is the supply's."""

import math

import pytest

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.replay import LogOptions, open_log
from lumenwatch.rules.columns import joined
from lumenwatch_edge.readings import RANGES
from tests.support.tables import saved


def read(folder, headers, *rows, above="", **columns):
    """Each row's readings, and the notes. The log is a power meter's, unless `headers` has Tc."""
    meter = ("", "") if "Tc" in headers else ("PF,", "0.95,")
    lines = [f"{hour},{meter[1]}{row}" for hour, row in enumerate(rows)]
    path = saved(folder / "log.csv", "\n".join([f"{above}time (h),{meter[0]}{headers}", *lines]))
    with open_log(path, TableOptions(columns=columns), LogOptions(step_s=3600)) as log:
        columns = joined(*log.held_rows())
        return [
            {x: columns[x][at] for x in RANGES if x in columns and not math.isnan(columns[x][at])}
            for at in range(len(rows))
        ], log.table.notes


def voltages(*arguments, **options):
    return [each.get("mains_v") for each in read(*arguments, **options)[0]]


@pytest.mark.parametrize(
    "header",
    [
        "mains_v",
        "Mains voltage (V)",
        "Supply Voltage [Vac]",
        "Line voltage",
        "Vrms",
        "Urms",
        "VAC",
        "Voltage",
        "Voltage, V",
        "U (V)",
        "Voltage (mains)",
        "Netzspannung in V",
        "Напряжение сети, В",
        "电压(V)",
    ],
)
def test_the_supply_is_read_under_its_usual_headers(tmp_path, header):
    readings, _ = read(tmp_path, header, "230.4", "268 V")
    assert readings == [{"pf": 0.95, "mains_v": 230.4}, {"pf": 0.95, "mains_v": 268}]


def test_its_units_are_converted(tmp_path):
    assert voltages(tmp_path, "Mains (kV)", "0.23") == [230]
    assert voltages(tmp_path, "Voltage (mV)", "230400") == [230.4]


@pytest.mark.parametrize(
    ("headers", "row"),
    [
        ("Forward voltage", "143"),
        ("Voltage (LED) [V]", "143"),
        ("Voltage (DC)", "143"),
        ("Voltage", "3.7"),
        ("Supply voltage", "3300"),
        ("Input voltage (V)", "24"),
        ("Voltage", "OK"),
        ("Voltage,Voltage", "230,36"),
        ("Tc,Voltage", "60,143"),
        ("Voltage,LED current", "143,350"),
        ("Voltage,LED current,Power", "143,350,56"),
    ],
)
def test_another_voltage_is_left_out_and_the_log_is_still_read(tmp_path, headers, row):
    (readings,), notes = read(tmp_path, headers, row)
    assert readings and "mains_v" not in readings
    assert any(note.startswith("not used") and "oltage" in note for note in notes)


def test_the_supply_is_found_among_other_voltages_and_currents(tmp_path):
    assert voltages(tmp_path, "Voltage,Mains voltage,Battery (V)", "143,230,3.7") == [230]
    assert voltages(tmp_path, "Voltage,LED current,Power", "230,700,60") == [230]
    assert voltages(tmp_path, "Tc,Mains", "60,230") == [230]


def test_a_uv_sensors_volts_are_still_its_own(tmp_path):
    assert read(tmp_path, "UV (V)", "0.8")[0] == [{"pf": 0.95, "uv": 0.8}]


def test_a_cell_that_cannot_be_read_costs_only_itself(tmp_path):
    assert voltages(tmp_path, "Voltage", "230", "low?", "5 A", "231") == [230, None, None, 231]


def test_a_voltage_in_the_preamble_is_no_header(tmp_path):
    readings, _ = read(tmp_path, "Tc probe", "60", above="Voltage,230,V\n", tc_c="2")
    assert readings == [{"tc_c": 60}]


def test_a_column_that_is_named_is_believed_and_read_strictly(tmp_path):
    assert voltages(tmp_path, "Voltage (DC)", "48", mains_v="Voltage") == [48]
    with pytest.raises(InputError, match="is not a number"):
        read(tmp_path, "Voltage", "low?", mains_v="Voltage")


def test_a_voltage_alone_is_nothing_to_judge(tmp_path):
    with pytest.raises(InputError, match="no readings among"):
        read(tmp_path, "Tc probe,Mains", "60,230")
