from pathlib import Path

import pytest

from lumenwatch.errors import InputError
from lumenwatch.settings import load_settings


def load(tmp_path, text="", environment=(), **flags):
    (config := tmp_path / "gateway.toml").write_text(text)
    return load_settings(config, dict(environment), flags)


def test_flags_win_over_variables_which_win_over_the_file(tmp_path):
    text = 'data = "d"\nhttp = "127.0.0.1:1"\nsites = ["a"]\ngap_wait_s = 5'
    environment = {"LUMENWATCH_HTTP": "127.0.0.1:2", "LUMENWATCH_SITES": "b, c"}
    settings = load(tmp_path, text, environment, http="[::1]:3", sites=None)
    assert (settings.http, settings.sites, settings.gap_wait_s) == (("::1", 3), ["b", "c"], 5)


def test_a_path_in_the_file_is_beside_the_file(tmp_path):
    assert load(tmp_path, 'data = "d"').data == tmp_path / "d"
    assert load(tmp_path, 'data = "d"', data=Path("e")).data == Path("e")


def test_a_login_may_be_in_the_url_or_beside_it(tmp_path):
    text = (
        'data = "d"\nbroker = ["mqtts://a%40b:p%2Fq@one", "mqtt://two:1884"]\nbroker_username = "u"'
    )
    settings = load(tmp_path, text, {"LUMENWATCH_BROKER_PASSWORD": "hunter2"})
    assert settings.broker_urls() == [
        (("one", 8883), True, "a@b", "p/q"),
        (("two", 1884), False, "u", "hunter2"),
    ]
    assert "hunter2" not in repr(settings) + repr(settings.broker_urls())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('brokers = "mqtt://a"', "did you mean broker?"),
        ('broker = "http://user:hunter2@a"', "mqtt://HOST:PORT"),
        ('broker = "mqtt://a:99999"', "mqtt://HOST:PORT"),
        ('broker_password = ["hunter2"]', "broker_password"),
        ("http = 8000", "is not HOST:PORT"),
        ('sites = ["a/#"]', "letters, digits"),
        ("format = 2", "upgrade lumenwatch"),
    ],
)
def test_bad_settings_name_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=r"gateway\.toml") as refusal:
        load(tmp_path, f'data = "d"\n{text}')
    assert cause in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('kind = "shely"', "shelly"),
        ('kind = "json"', "give its topic"),
        ('kind = "json"\ntopic = "lamps/+/state"', "write {device} once"),
        ('kind = "json"\ntopic = "a/#/{device}"', "# the last"),
        ('kind = "ttn"\nreadings = { tc = "a" }', "tc_c"),
        ('kind = "ttn"\nreadings = { tc_c = "a[" }', "is not JMESPath"),
        ('kind = "ttn"\nbroker_password = "hunter2"', "without the source's own broker"),
        ('kind = "dali"\ninterface = "/dev/hidraw0"', "write it as tridonic:"),
        ('kind = "dali"\ninterface = "hasseb:/dev/hidraw0"', "set tc_offset_c"),
    ],
)
def test_a_bad_source_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=r"gateway\.toml.*source") as refusal:
        load(tmp_path, f'data = "d"\n[[source]]\nsite = "town"\n{text}')
    assert cause in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_a_misspelt_variable_is_pointed_out(tmp_path, caplog):
    load(tmp_path, 'data = "d"', {"LUMENWATCH_BROKR": "mqtt://a"})
    assert "did you mean LUMENWATCH_BROKER?" in caplog.text


def test_a_mistyped_secret_is_not_repeated(tmp_path):
    (config := tmp_path / "gateway.toml").write_text("broker_password = 20261221")
    with pytest.raises(InputError, match="broker_password") as refusal:
        load_settings(config, {}, {"data": tmp_path})
    assert "20261221" not in str(refusal.value)
