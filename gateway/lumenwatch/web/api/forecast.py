"""One luminaire's forecast in full."""

from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel, Field

from lumenwatch.forecast import Band, Dimming, Remaining, Usage
from lumenwatch.maintenance import forecasting
from lumenwatch.web.api.schemas import LUMINAIRE
from lumenwatch.web.dependencies import Database, LuminaireId

router = APIRouter(tags=["forecasts"])


class FullForecast(BaseModel):
    as_of: date | None = Field(description="The last day with reports, from which hours count")
    due: date | None = Field(description="From when a limit state is more likely than not")
    limiting: str | None
    forecast: dict[str, Remaining | None]
    explanations: dict[str, str] = Field(description="Each forecast and its basis, in words")
    speeds: dict[str, float] = Field(description="Measured; 2 is twice the data sheet's")
    usage: Usage | None
    dimming: Dimming | None
    bands: dict[str, Band] = Field(description="Expected courses, to draw after the history")


@router.get(LUMINAIRE + "/forecast")
def forecast(db: Database, luminaire_id: LuminaireId) -> FullForecast:
    """The remaining life by each mechanism, with the bands that charts draw."""
    found = forecasting.current(db, luminaire_id)
    outlooks = {name: outlook for name, outlook in found.outlooks.items() if outlook}
    return FullForecast(
        as_of=found.as_of,
        due=found.due,
        limiting=found.limiting,
        forecast=found.summary(),
        explanations={n: f"{o.in_words()}; {o.basis_in_words()}" for n, o in outlooks.items()},
        speeds={name: outlook.speed for name, outlook in outlooks.items() if outlook.speed},
        usage=found.usage,
        dimming=found.dimming,
        bands=forecasting.bands(db, luminaire_id),
    )
