"""One luminaire, and its warranty dossier."""

from datetime import timedelta

from fastapi import Request
from fastapi.responses import HTMLResponse

from lumenwatch.forecast.results import LIST_HORIZON_DAYS
from lumenwatch.maintenance.tasks import task
from lumenwatch.store.database import snapshot
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.web.api.alerts import AlertSearch, alerts
from lumenwatch.web.api.dossier import dossier
from lumenwatch.web.api.forecast import forecast
from lumenwatch.web.api.luminaire import luminaire
from lumenwatch.web.api.schemas import LUMINAIRE, Paging
from lumenwatch.web.api.service import entries
from lumenwatch.web.dependencies import Database, LuminaireId, Today
from lumenwatch.web.pages.charts import Span, charts, claim_charts
from lumenwatch.web.pages.common import count_alerts, page_router
from lumenwatch.web.pages.rendering import render

router = page_router()


@router.get(LUMINAIRE)
def luminaire_page(
    request: Request,
    db: Database,
    site: str,
    node: str,
    luminaire_id: LuminaireId,
    today: Today,
    span: Span = "life",
) -> HTMLResponse:
    until = today + timedelta(LIST_HORIZON_DAYS)
    open_alerts = alerts(db, AlertSearch(site=site, node=node), Paging())
    count_alerts(request, db)  # again: the list has waited for what was just recorded
    with snapshot(db):
        record, ahead = LuminaireRecord.of(db, luminaire_id), forecast(db, luminaire_id)
        it = luminaire(db, luminaire_id)
        return render(
            request,
            "luminaire.html",
            it=it,
            forecast=ahead,
            repair=task(db, luminaire_id, today, until) if record.criteria else None,
            is_due=ahead.due is not None and ahead.due <= until,
            warranty_until=record.warranty_until,
            charts=charts(db, record, it, ahead, span),
            alerts=open_alerts.items,
            span=span,
            service=entries(db, luminaire_id),
            today=today,
        )


@router.get(LUMINAIRE + "/dossier")
def dossier_page(
    request: Request, db: Database, luminaire_id: LuminaireId, today: Today
) -> HTMLResponse:
    with snapshot(db):
        evidence, drawn = dossier(db, luminaire_id, today), claim_charts(db, luminaire_id)
    return render(request, "dossier.html", dossier=evidence, it=evidence.luminaire, charts=drawn)
