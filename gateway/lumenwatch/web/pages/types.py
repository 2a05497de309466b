"""The pages of the luminaires' types."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import tomli_w
from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse

from lumenwatch.errors import NotFoundError
from lumenwatch.maintenance.data_sheet import QUESTIONS
from lumenwatch.store import profile_changes
from lumenwatch.store.fleet import MapSearch, size
from lumenwatch.web.dependencies import Database
from lumenwatch.web.pages.profile_labels import SECTIONS, Key
from lumenwatch.web.pages.rendering import render
from lumenwatch.web.pages.router import ROWS, page_router
from lumenwatch.web.schemas import After, Name, Offset, Paging
from lumenwatch.web.views import fleet
from lumenwatch.web.views.types import Version, luminaire_type

router = page_router()

TypeName = Annotated[Name, Query()]

_MOST_VALUES = 4  # of one key, where the luminaires differ


class Setting(NamedTuple):
    path: str  # such as driver.rated_life_h
    key: Key
    values: list[tuple[Any, int]]  # each with how many luminaires have it, the commonest first

    @property
    def differs(self) -> bool:
        return len(self.values) > 1

    @property
    def is_set(self) -> bool:
        return any(value not in (None, []) for value, _ in self.values)


@router.get("/types")
def types_page(request: Request, db: Database, offset: Offset = 0) -> HTMLResponse:
    types, paging = profile_changes.types(db), Paging(offset, 2 * ROWS)
    shown = paging.page([dict(row) for row in types[paging.slice]], len(types))
    return render(request, "types.html", types=shown, questions=QUESTIONS, size=size(db))


@router.get("/type")
def type_page(
    request: Request,
    db: Database,
    name: TypeName,
    offset: Offset = 0,
    after: After = None,
) -> HTMLResponse:
    it = luminaire_type(db, name)
    return render(
        request,
        "type.html",
        it=it,
        sections={title: list(_settings(keys, it.versions)) for title, keys in SECTIONS.items()},
        found=fleet.listed(db, MapSearch(profile=name), Paging(offset, ROWS), after),
    )


@router.get("/type.toml")
def profile_file(db: Database, name: TypeName) -> Response:
    """The commonest version, for the nodes that are yet to be built."""
    profiles = (each.profile for each in luminaire_type(db, name).versions if each.profile)
    if (profile := next(profiles, None)) is None:
        raise NotFoundError(f"the type {name} has no profile yet")
    text = tomli_w.dumps({"format": profile.format} | profile.plain())
    return Response(text, media_type="application/toml")


def _settings(keys: dict[str, Key], versions: list[Version]) -> Iterator[Setting]:
    known = [(x.profile.model_dump(mode="json"), x.luminaires) for x in versions if x.profile]
    for path, key in keys.items():
        counts: dict[str, tuple[Any, int]] = {}
        for profile, luminaires in known:
            value = _at(profile, path)
            counts[repr(value)] = value, luminaires + counts.get(repr(value), (None, 0))[1]
        values = sorted(counts.values(), key=lambda each: -each[1])
        yield Setting(path, key, values[:_MOST_VALUES] or [(None, 0)])


def _at(table: Any, path: str) -> Any:
    for part in path.split("."):
        table = table and table[part]
    return table
