from django.db.models import QuerySet

from sis_core.errors import Refusal
from sis_core.models import Facility, natural_key
from sis_exchange.models import Mapping, Upload
from sis_exchange.reading import SavedMapping


def uploads_of(facility: Facility) -> QuerySet[Upload]:
    uploads = Upload.objects.filter(facility=facility).select_related("facility", "user", "job", "change_set")
    uploads = uploads.select_related("undone_in")
    return uploads.defer("overwrites", "failing_rows")


def saved_mappings(facility: Facility | None, name: str = "") -> list[SavedMapping]:
    """Gives the facility's mappings, newest first, or only the one named."""
    stored = list(Mapping.objects.filter(facility=facility).order_by("-pk")) if facility else []
    chosen = [each for each in stored if not name or each.key == natural_key(name)]
    if name and not chosen:
        known = ", ".join(each.name for each in stored) or "none yet; the import page saves them"
        raise Refusal(f"This facility has no mapping {name!r}. Mappings: {known}.")
    return [
        SavedMapping(
            name=each.name,
            kind=each.kind,
            columns=each.columns,
            codes=each.codes,
            date_order=each.date_order,
            decimal=each.decimal,
            named=bool(name),
        )
        for each in chosen
    ]
