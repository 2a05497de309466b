import pytest
import tomli_w

from lumenwatch.errors import InputError
from lumenwatch.files import load_profile
from lumenwatch.files.toml import MAX_TOML_BYTES
from tests.support.profiles import street_profile

STREET = tomli_w.dumps(street_profile())


def refusal(tmp_path, text):
    path = tmp_path / "p.toml"
    path.write_text(text)
    with pytest.raises(InputError) as caught:
        load_profile(path)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value).removeprefix(f"{path}: ")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("codec", "name"),
    [
        ("utf-8", "Straße 路灯"),
        ("utf-8-sig", "Straße 路灯"),
        ("utf-16", "Straße 路灯"),
        ("utf-16-le", "Straße"),
        ("utf-16-be", "Straße"),
        ("utf-32", "Straße"),
        ("cp1252", "Straßenleuchte Größe 2"),
        ("cp1252", "Éclairage à 85 °C"),
        ("cp1251", "Уличный светильник"),
        ("cp1251", "ДКУ-60"),
        ("gbk", "路灯 60 瓦"),
    ],
)
def test_a_profile_reads_the_same_however_it_was_saved(tmp_path, codec, name, newline):
    path = tmp_path / "p.toml"
    path.write_bytes(STREET.replace("street-60w", name).replace("\n", newline).encode(codec))
    profile = load_profile(path)
    assert (profile.name, profile.driver.power_w) == (name, 60)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("tc_max_c", "tc_maks_c", "unknown key driver.tc_maks_c (did you mean tc_max_c?)"),
        ("power_w", "Power", "unknown key driver.Power (did you mean power_w?)"),
        ("[driver]", "[drivr]", "unknown key drivr (did you mean driver?)"),
        ("b = 0.9832", "B = 0.9832", "unknown key led.lm80[2].B (did you mean b?)"),
        ("[led]", "hold_s = 1\n[led]", "unknown key driver.hold_s (it belongs under [limits])"),
        ("power_w = 60\n", "", "driver.power_w is missing"),
        ("power_w = 60", "power_w = true", "driver.power_w: cannot be true or false"),
        ("0.95", "95", "driver.power_factor = 95: should be less than or equal to 1"),
        ("rated_temp_c = 105\n", "", "driver: give rated_life_h and rated_temp_c, or life_curve"),
    ],
)
def test_an_error_names_the_key_and_the_cause(tmp_path, right, wrong, message):
    assert refusal(tmp_path, STREET.replace(right, wrong)) == message


def test_no_break_spaces_from_a_web_page_are_spaces(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text(STREET.replace(" = ", "\u00a0=\u00a0"))
    assert load_profile(path).driver.power_w == 60


def test_a_syntax_error_names_its_line(tmp_path):
    assert "line 2" in refusal(tmp_path, 'name = "a"\npower_w = 0,95\n')


def test_a_newer_format_is_refused_before_its_new_keys(tmp_path):
    assert refusal(tmp_path, "format = 2\nnew_key = 1\n" + STREET).startswith("format 2 is newer")


def test_a_file_past_the_limit_is_refused(tmp_path):
    assert "limit of 1 MiB" in refusal(tmp_path, "#" * MAX_TOML_BYTES + "\n")


def test_deep_nesting_is_refused(tmp_path):
    assert "not valid TOML" in refusal(tmp_path, "a = " + "[" * 5000)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.toml: No such file"):
        load_profile(tmp_path / "none.toml")
