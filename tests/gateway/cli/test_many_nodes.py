"""From an inventory to a build for each pole."""

import json
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from lumenwatch import cli
from lumenwatch.access import broker_logins
from lumenwatch.access.broker_logins import LOGINS
from lumenwatch.store import luminaires, open_store
from tests.support.nodes import WIRED, write_config

ADD = "node add --from lights.csv --like pole.toml --data data"
ROWS = "Pole ID;Address\np1;1 Mill Lane\np2;2 Mill Lane\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_config(tmp_path, sensor=WIRED)  # inline, as the last release wrote them
    Path("lights.csv").write_text(ROWS)

    def run(command, status=0):
        monkeypatch.setattr(sys, "argv", ["lumenwatch", *command.split()])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        printed = "".join(capsys.readouterr())
        assert (stopped.value.code or 0) == status, printed
        return printed

    return run


def config(node):
    return tomllib.loads(Path(f"nodes/depot/{node}.toml").read_text())


def files(folder):
    found = filter(Path.is_file, Path(folder).rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def logins():
    with closing(open_store(Path("data"))) as db:
        return {each["name"]: each["hash"] for each in LOGINS.entries(db)}


def test_every_row_gets_a_login_that_works_and_a_second_run_adds_only_new_rows(run):
    run(ADD)
    before = files("nodes")
    Path("lights.csv").write_text(ROWS + "p3;3 Mill Lane\n")
    result = json.loads(run(f"{ADD} --json"))
    assert [each["username"] for each in result["nodes"]] == ["depot/p3"]
    assert result["kept"] == ["depot/p1", "depot/p2"] and files("nodes").items() > before.items()
    for node in ("p1", "p2", "p3"):
        assert broker_logins.matches(config(node)["password"], logins()[f"depot/{node}"])
    with closing(open_store(Path("data"))) as db:
        assert luminaires.fleet_row(db, luminaires.find(db, "depot", "p3"))["name"] == "3 Mill Lane"


def test_a_second_run_neither_readmits_a_stolen_node_nor_locks_out_one_whose_file_is_gone(run):
    run(ADD)
    run("broker-login remove depot/p1 --data data")
    Path("nodes/depot/p2.toml").unlink()
    before = logins()
    assert "such as depot/p2" in run(ADD)
    assert logins() == before and list(before) == ["depot/p2"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("p" * 201 + ";x", "longer than 200"),
        ("p1;Elsewhere", "other values"),
        ("P2;x", "share a file"),
    ],
)
def test_a_bad_row_adds_nothing(run, row, cause):
    Path("lights.csv").write_text(f"{ROWS}{row}\n")
    (line,) = run(ADD, status=2).splitlines()
    assert "lights.csv" in line and "line 4" in line and cause in line
    assert not Path("nodes").exists() and not Path("data").exists()


def test_a_run_that_was_interrupted_is_finished_by_the_next(run, monkeypatch):
    from lumenwatch.node import config_file

    def write_and_stop(path, values, write=config_file.write):
        write(path, values)
        if values["node"] == "p2":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(config_file, "write", write_and_stop)
        run(ADD, status=130)
    assert (list(logins()), list(files("nodes"))) == (["depot/p1"], ["depot/p1.toml"])
    run(ADD)
    assert broker_logins.matches(config("p2")["password"], logins()["depot/p2"])


def test_each_row_gets_the_profile_of_its_type(run):
    text = Path("street.toml").read_text()
    street = tomllib.loads(text)["name"]
    Path("park.toml").write_text(text.replace(street, "Park 20"))
    Path("lights.csv").write_text(f"node,model\np1,{street}\np2,park 20\np3,Flood\n")
    both = f"{ADD} --profile street.toml --profile park.toml"
    assert "line 4: no --profile has the name 'Flood'" in run(both, status=2)
    assert "the type 'Flood'" in run(f"{ADD} --site yard")
    Path("lights.csv").write_text(f"node,model\np1,{street}\np2,park 20\n")
    run(both)
    assert [Path(config(x)["profile"]).name for x in ("p1", "p2")] == ["street.toml", "park.toml"]


def test_a_sensor_can_be_appended_as_the_manual_shows_it(run):
    run("node add depot/p1 --profile street.toml --data data")
    with open("nodes/depot/p1.toml", "a") as file:
        file.write('\n[[sensor]]\ndriver = "sht4x"\n')
    assert config("p1")["sensor"] == [{"driver": "simulated"}, {"driver": "sht4x"}]


def test_probe_ids_stay_with_the_node_that_has_the_probes(run):
    run("node add depot/pole-17 depot/p1 --like pole.toml --data data")
    assert config("pole-17")["sensor"] == WIRED
    assert "28-" not in str(config("p1")["sensor"]) and config("p1")["sensor"][2:] == WIRED[2:]
    run("node add depot/pole-17 --like nodes/depot/p1.toml --data data --renew")
    assert config("pole-17")["sensor"] == WIRED


def test_a_folder_is_built_node_by_node_with_the_same_code(run):
    run(ADD)
    Path("nodes/street.toml").write_text(Path("street.toml").read_text())
    printed = run("node build nodes --board esp32 --source --out build")
    assert printed.count("depot/p1 and 1 more: rom:") == 1
    first, second = files("build/depot/p1"), files("build/depot/p2")
    for node, built in (("p1", first), ("p2", second)):
        assert json.loads(built.pop("node.json"))["password"] == config(node)["password"]
        assert Path(f"build/depot/{node}/node.json").stat().st_mode & 0o077 == 0
    assert first == second and "lumenwatch_edge/agent.py" in second


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("pin = 34", "pin = 6", "sensor[4].pin = 6"), ('node = "p2"', 'node = "p1"', "depot/p1 too")],
)
def test_one_bad_configuration_builds_nothing(run, old, new, cause):
    run(ADD)
    path = Path("nodes/depot/p2.toml")
    path.write_text(path.read_text().replace(old, new))
    printed = run(f"node build nodes/depot/p1.toml {path} --board esp32 --out build", status=2)
    assert "p2.toml" in printed and cause in printed and not Path("build").exists()
