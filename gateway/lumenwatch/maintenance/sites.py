"""Changing what is known of a site."""

from typing import Any

from lumenwatch.files import validate
from lumenwatch.maintenance.types import merged
from lumenwatch.store import Db, site_details, surveys, transaction
from lumenwatch.store.site_details import SiteDetails


def change(db: Db, site: str, patch: dict[str, Any]) -> SiteDetails:
    """Sets the keys that are given. None removes one."""
    with transaction(db):
        old = site_details.require(db, site)
        new = validate(merged(old.model_dump(exclude_none=True), patch), SiteDetails, site)
        if new != old:
            site_details.save(db, site, new)
            surveys.set_outdated(db, True)
    return new
