"""Adding a type, and changing its profile for all its luminaires.

A change names only the values that differ, so whatever is particular to one luminaire stays.
"""

import json
from functools import lru_cache
from typing import Any, get_args

from pydantic import BaseModel

from lumenwatch.errors import ForbiddenError, InputError, NotFoundError
from lumenwatch.files import validate
from lumenwatch.maintenance.plausibility import of_profile
from lumenwatch.profile import Profile
from lumenwatch.store import Db, commands, luminaires, profile_changes, scope, transaction
from lumenwatch.store.profile_changes import Patch


def versions(db: Db, name: str) -> list[tuple[str | None, int]]:
    if not (found := profile_changes.versions(db, name)):
        raise NotFoundError(f"no luminaire is of the type {name}")
    return found


def is_known(db: Db, name: str) -> bool:
    return any(text for _, text in profile_changes.at_sites(db, name))


def add(db: Db, profile: Profile) -> bool:
    """Stores a type without a node. True if one of this name was known already."""
    if scope.sites_of(db) is not None:
        raise ForbiddenError(
            "a new type serves all sites: name it in the inventory, then fill in its page"
        )
    with transaction(db):
        was_known = is_known(db, profile.name)
        profile_changes.store_type(db, profile.name, luminaires.to_json(profile))
    return was_known


def change(db: Db, name: str, patch: Patch, correct: bool, author: str, now: float) -> list[str]:
    """Refuses it unless every profile of this name can take it. The worker then does the rest.
    Returns what it makes doubtful."""
    if not patch:
        raise InputError("there is nothing to change")
    if patch.get("name", name) != name:
        raise InputError("values.name: a type keeps its name")
    _check_keys(patch, Profile)
    found, as_text = versions(db, name), json.dumps(patch)
    known: list[str | None] = [text for text, _ in found if text]
    doubts: dict[str, None] = {}
    for text in known or [None]:
        wanted = luminaires.parse_profile(patched(name, text, as_text))
        commands.check_size({"profile": wanted.for_command()})
        old = of_profile(luminaires.parse_profile(text)) if text else []
        doubts |= dict.fromkeys(each for each in of_profile(wanted) if each not in old)
    commonest = known[0] if known else None
    with transaction(db):
        if profile_changes.is_shared(db, name):
            raise ForbiddenError(f"the type {name} is shared, so this needs a user of all sites")
        for site, text in profile_changes.at_sites(db, name):
            profile_changes.set_at_site(db, name, site, patched(name, text or commonest, as_text))
        count = sum(count for _, count in found)
        profile_changes.add(db, name, patch, correct, count, author, now)
    return list(doubts)


def _check_keys(patch: Patch, table: type[BaseModel]) -> None:
    """Those that leave no trace in the result, such as a misspelt one that is set to null."""
    for key, value in patch.items():
        field = table.model_fields.get(key)
        kinds = (field.annotation, *get_args(field.annotation)) if field else ()
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if isinstance(value, dict) and inner:
            _check_keys(value, inner[0])
        elif isinstance(value, dict) or (value is None and field is None):
            raise InputError(f"values: a profile has no {'table' if value else 'key'} {key!r:.70}")


@lru_cache(maxsize=1024)
def patched(name: str, profile_json: str | None, patch_json: str) -> str:
    """Both profiles are in their stored form."""
    values = merged(json.loads(profile_json or "{}"), json.loads(patch_json))
    return luminaires.to_json(validate(values | {"name": name}, Profile, name))


def merged(values: Any, patch: Any) -> Any:
    """By RFC 7396: tables are merged, null removes a key, and anything else replaces its value."""
    if not isinstance(patch, dict):
        return patch
    old = values if isinstance(values, dict) else {}
    new = old | {key: merged(old.get(key), value) for key, value in patch.items()}
    return {key: value for key, value in new.items() if value not in (None, {})}
