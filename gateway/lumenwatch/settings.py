"""The gateway's settings: flags, over `LUMENWATCH_*` variables, over a TOML file."""

import base64
import difflib
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    SecretStr,
    model_validator,
)

from lumenwatch.addresses import Address, BrokerUrl, DaliInterface
from lumenwatch.errors import InputError
from lumenwatch.files import read_toml, validate
from lumenwatch.messages import NAME_PATTERN, SAMPLE_RANGES
from lumenwatch.store.alerts import Severity
from lumenwatch.store.scope import covers

log = logging.getLogger(__name__)

_PREFIX = "LUMENWATCH_"
_TILE_ADDRESS = re.compile(r"(https?://(?:\{s\}\.)?[A-Za-z0-9.-]+(?::[0-9]{1,5})?)/\S+")


def _from_text(parse: Callable[[str], Any]) -> PlainValidator:
    return PlainValidator(lambda value: parse(str(value)))


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


def _site(name: str) -> str:
    if not NAME_PATTERN.fullmatch(name):
        raise ValueError(f"{name!r:.70} is not a name: use 1 to 64 letters, digits, _ and -")
    return name


Listed = BeforeValidator(_listed)  # a list, or one text with commas
Site = Annotated[str, AfterValidator(_site)]
ListenAddress = Annotated[Address, _from_text(Address.parse)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Alerts(Section):
    warning_share_pct: Annotated[float, Field(ge=20, le=100)] = 80
    tc_margin_c: Annotated[float, Field(ge=0, le=50)] = 5
    sensor_fault_after_s: Annotated[float, Field(ge=1, le=604_800)] = 3600
    silent_after_s: Annotated[float, Field(ge=1, le=31_536_000)] = 3600
    group_s: Annotated[float, Field(ge=0, le=86_400)] = 60


def _known_to_apprise(url: SecretStr) -> SecretStr:
    from apprise import Apprise

    its_log = logging.getLogger("apprise")
    its_log.disabled = True  # its messages can hold the URL's secrets
    is_known = Apprise().add(url.get_secret_value())
    its_log.disabled = False
    if not is_known:
        raise ValueError("is not an Apprise URL, such as mailtos://… or jsons://…")
    return url


class Route(Section):
    name: Site
    url: Annotated[SecretStr, AfterValidator(_known_to_apprise)]
    sites: Annotated[list[Site], Listed] = []  # none: all
    severities: Annotated[list[Severity], Listed] = list(get_args(Severity))
    digest_days: Annotated[float, Field(ge=0, le=366)] = 7
    monthly_report: bool = False


def _webhook_url(url: SecretStr) -> SecretStr:
    with suppress(ValueError):
        parts = urlsplit(text := url.get_secret_value())
        is_plain = re.fullmatch(r"[!-~]+", text) and parts.port != 0
        if parts.scheme in ("http", "https") and parts.hostname and is_plain:
            return url
    raise ValueError("write it as https://HOST/PATH")


def _signing_key(secret: SecretStr) -> bytes:
    text = secret.get_secret_value().strip().removeprefix("whsec_").rstrip("=")
    with suppress(ValueError):
        if key := base64.b64decode(text + "=" * (-len(text) % 4), validate=True):
            return key
    raise ValueError("write it as whsec_ and then the output of: openssl rand -base64 32")


class Webhook(Section):
    name: Site
    url: Annotated[SecretStr, AfterValidator(_webhook_url)]
    secret: Annotated[SecretStr, AfterValidator(lambda x: _signing_key(x) and x)] | None = None
    sites: Annotated[list[Site], Listed] = []  # none: all

    @property
    def key(self) -> bytes | None:
        return _signing_key(self.secret) if self.secret else None


def _each_named_once(routes: list[Route | Webhook]) -> list[Route | Webhook]:
    if len({route.name for route in routes}) < len(routes):
        raise ValueError("two of them have the same name")
    return routes


def _server_url(url: str) -> str:
    if not re.fullmatch(r"https?://([\w.-]+|\[[\da-fA-F:.]+])(:\d{1,5})?(/[\w./~%-]*)?", url):
        raise ValueError("write it as http://HOST:PORT, and give any login as the token")
    return url.rstrip("/")


def _one_ascii_line(token: SecretStr) -> SecretStr:
    text = token.get_secret_value().strip()
    if not (text.isascii() and text.isprintable()):
        raise ValueError("must be one line of ASCII")
    return SecretStr(text)


class InfluxDb(Section):
    url: Annotated[str, AfterValidator(_server_url)]
    token: Annotated[SecretStr, AfterValidator(_one_ascii_line)] | None = None
    org: Annotated[str, Field(min_length=1)] = "-"
    bucket: Annotated[str, Field(min_length=1)] = "lumenwatch"
    ca: Path | None = None
    settle_s: Annotated[float, Field(ge=0, le=86_400)] = 900  # an estimated time is held so long


class HomeAssistant(Section):
    discovery: bool = False
    sites: Annotated[list[Site], Listed] = []  # none: all


def _tile_address(url: str) -> str:
    """Its host goes into the page's content security policy, so it is checked strictly."""
    places = set(re.findall(r"\{-?(\w+)\}", url))
    if not (_TILE_ADDRESS.fullmatch(url) and {"z", "x", "y"} <= places <= set("zxysr")):
        raise ValueError("write it as https://HOST/{z}/{x}/{y}.png")
    return url


class Map(Section):
    tiles: Annotated[str, AfterValidator(_tile_address)] | None = None
    attribution: Annotated[str, Field(max_length=200)] | None = None
    attribution_url: Annotated[str, Field(pattern=r"^https?://\S+$", max_length=500)] | None = None

    @property
    def licence_url(self) -> str | None:
        """OpenStreetMap's terms ask that its credit links to this page."""
        is_osm = "openstreetmap" in (self.attribution or "").lower()
        return self.attribution_url or (
            "https://www.openstreetmap.org/copyright" if is_osm else None
        )

    @property
    def image_source(self) -> str | None:
        """Where the tiles come from, as a content security policy names it."""
        found = _TILE_ADDRESS.fullmatch(self.tiles or "")
        return found[1].replace("{s}", "*") if found else None


def _jmespath(path: str) -> str:
    try:
        jmespath.compile(path or "@")
    except JMESPathError as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise ValueError(f"{path!r:.70} is not JMESPath ({cause}); quote an odd key") from None
    return path


def _device_topic(topic: str) -> str:
    levels = topic.removesuffix("/#").split("/")
    if topic.count("{device}") != 1:
        raise ValueError("write {device} once, where the topic has the device's id")
    if any("#" in x or ("+" in x and x != "+") for x in levels) or not topic.isprintable():
        raise ValueError("+ must be a whole level of the topic, and # the last")
    return topic


JmesPath = Annotated[str, Field(max_length=1000), AfterValidator(_jmespath)]
BrokerUrls = Annotated[list[Annotated[BrokerUrl, _from_text(BrokerUrl.parse)]], Listed]
ReadingName = Literal[(*SAMPLE_RANGES, "serial")]  # type: ignore[valid-type]


class ReadingPath(Section):
    path: JmesPath  # empty: this reading is not to be read
    scale: float = 1

    @model_validator(mode="before")
    @classmethod
    def _from_a_bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value


class BrokerSettings(Section):
    broker: BrokerUrls = []
    broker_username: str | None = None
    broker_password: SecretStr | None = None
    broker_ca: Path | None = None

    def broker_urls(self) -> list[BrokerUrl]:
        password = self.broker_password.get_secret_value() if self.broker_password else None
        return [
            url._replace(
                username=url.username or self.broker_username, password=url.password or password
            )
            for url in self.broker
        ]


class Source(BrokerSettings):
    kind: Literal[
        "tasmota", "shelly", "zigbee2mqtt", "esphome", "chirpstack", "ttn", "json", "dali"
    ]
    site: Site
    profile: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    topic: Annotated[str, AfterValidator(_device_topic)] | None = None
    readings: dict[ReadingName, ReadingPath] = {}
    time: JmesPath | None = None
    each: JmesPath | None = None  # a list, with an item for each luminaire of one device
    channel: JmesPath | None = None  # what names such an item
    report_s: Annotated[int, Field(ge=1, le=86_400)] = 300

    # Of a DALI line.
    interface: Annotated[DaliInterface, _from_text(DaliInterface.parse)] | None = None
    line: Site = "dali"
    tc_offset_c: Annotated[float, Field(ge=-60, le=60)] | None = None

    @model_validator(mode="after")
    def _has_what_its_kind_needs(self) -> Self:
        given, of_dali = self.model_fields_set, {"interface", "line", "tc_offset_c"}
        if self.kind == "dali":
            unused = given - of_dali - {"kind", "site", "profile", "report_s"}
        else:
            unused = given & of_dali
        if unused:
            raise ValueError(f"{min(unused)} has no meaning for the kind {self.kind}")
        if self.kind == "dali" and self.interface is None:
            raise ValueError("give the line's interface, such as tridonic:/dev/hidraw0")
        if self.kind == "dali" and self.tc_offset_c is None:
            raise ValueError("a driver reports its inside, not Tc: set tc_offset_c (Tc minus that)")
        if self.kind == "json" and self.topic is None:
            raise ValueError("give its topic, such as lamps/{device}/state")
        if self.channel and not self.each:
            raise ValueError("channel has no meaning without each")
        if not self.broker and (logins := [x for x in given if x.startswith("broker_")]):
            raise ValueError(f"{min(logins)} has no meaning without the source's own broker")
        return self

    @property
    def broker_name(self) -> str | None:
        """With its login. None for the gateway's own."""
        return ", ".join(f"{x.username or 'anyone'} at {x}" for x in self.broker_urls()) or None

    @property
    def dali_topic(self) -> str | None:
        """The worker reads the line, and hands each driver's readings to ingest here."""
        is_dali = self.kind == "dali"
        return f"lumenwatch/dali/{self.site}/{self.line}/{{device}}" if is_dali else None


class Settings(BrokerSettings):
    format: Literal[1] = 1
    data: Path
    http: ListenAddress = Address("127.0.0.1", 8000)
    http_cert: Path | None = None
    http_key: Path | None = None
    sites: Annotated[list[Site], Listed] = []  # none: all

    mqtt: ListenAddress = Address("127.0.0.1", 1883)  # of the embedded broker
    mqtt_cert: Path | None = None
    mqtt_key: Path | None = None

    gap_wait_s: Annotated[float, Field(ge=0, le=86_400)] = 60
    keep_reports_days: Annotated[int, Field(ge=0, le=36_500)] = 90  # 0: for ever

    alerts: Alerts = Alerts()
    notify: Annotated[list[Route], AfterValidator(_each_named_once)] = []
    webhook: Annotated[list[Webhook], AfterValidator(_each_named_once)] = []
    public_url: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None  # for links

    map: Map = Map()

    influxdb: InfluxDb | None = None
    home_assistant: HomeAssistant = HomeAssistant()

    source: list[Source] = []

    @model_validator(mode="after")
    def _sources_fit_together(self) -> Self:
        for source in self.source:
            if self.sites and source.site not in self.sites:
                raise ValueError(f"a source has the site {source.site}, which is not among sites")
        lines = [source.dali_topic for source in self.source if source.interface]
        if len(set(lines)) < len(lines):
            raise ValueError("two DALI sources at one site need a name each, as line")
        return self

    def within(self, sites: tuple[str, ...]) -> Self:
        """Without whatever names or serves another site."""
        own = {
            "sites": [site for site in self.sites if site in sites],
            "source": [source for source in self.source if source.site in sites],
            "notify": [route for route in self.notify if covers(sites, route.sites)],
            "webhook": [hook for hook in self.webhook if covers(sites, hook.sites)],
        }
        return self.model_copy(update=own)


def load_settings(
    config: Path | None,
    environment: Mapping[str, str],
    flags: Mapping[str, Any],
    defaults: Mapping[str, Any] = {},
) -> Settings:
    """pydantic-settings does not fit: it takes LUMENWATCH_HTTP_CERT for a part of `http`."""
    values = read_toml(config) if config else {}
    sources = [str(config)] if config else []
    for variable, section, key, is_path in _keys(Settings):
        if text := environment.get(variable):
            sources.append(variable)
            if section:
                values.setdefault(section, {})
        table = values.get(section) if section else values
        if isinstance(table, dict) and text:
            table[key] = text
        elif isinstance(table, dict) and config and is_path and isinstance(table.get(key), str):
            table[key] = config.parent / Path(table[key]).expanduser()
    for source in values["source"] if isinstance(values.get("source"), list) else ():
        if config and isinstance(source, dict) and isinstance(source.get("broker_ca"), str):
            source["broker_ca"] = config.parent / Path(source["broker_ca"]).expanduser()
    _warn_of_unknown(environment)
    if given := {key: value for key, value in flags.items() if value is not None}:
        values |= given
        sources.append("options")
    values = {**defaults, **values}
    if "data" not in values:
        raise InputError("say where the gateway keeps its data: --data DIR")
    return validate(values, Settings, ", ".join(sources))


def _keys(model: type[BaseModel], section: str = "") -> Iterator[tuple[str, str, str, bool]]:
    """Each setting's variable, section and key, and whether it is a path."""
    for key, field in model.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if not inner:
            yield _PREFIX + f"{section}_{key}".lstrip("_").upper(), section, key, Path in kinds
        elif field.default != []:  # a list of tables has no variables
            yield from _keys(inner[0], key)


def _warn_of_unknown(environment: Mapping[str, str]) -> None:
    """Not an error: container hosts set variables with a service's name."""
    known = [_PREFIX + "CONFIG", *(variable for variable, *_ in _keys(Settings))]
    for name in environment:
        if name.startswith(_PREFIX) and name not in known:
            nearest = difflib.get_close_matches(name, known, 1, 0)[0]
            log.warning("%s is not a setting (did you mean %s?)", name, nearest)
