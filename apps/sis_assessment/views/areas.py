"""What a page shows of assessments when an area is chosen."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from django.db.models import Count

from sis_assessment.concerns import STATUSES
from sis_assessment.models import SifResult
from sis_assessment.selectors import Standing
from sis_core.web.guards import Request
from sis_core.web.listing import rows_among
from sis_register.areas import Areas

Row = TypeVar("Row", bound=Mapping[str, object])


class AreaChoice:
    """The area in `?area=`, among those of some facilities. Without one it lets everything through."""

    def __init__(self, request: Request, standings: Sequence[Standing]) -> None:
        self._standings = standings
        self._areas = Areas(each.facility for each in standings)
        self.options = self._areas.options()
        self.name = dict(self.options).get(request.GET.get("area", ""), "")
        self.key = request.GET["area"] if self.name else ""

    def status_counts(self) -> dict[str, int]:
        counts: Counter[str] = Counter()
        if self.key:
            assessments = [each.assessment for each in self._standings if each.assessment]
            results = SifResult.objects.filter(assessment__in=assessments, sif__in=self._areas.sifs(self.key))
            counts.update(dict(results.values_list("status").annotate(Count("pk"))))
        else:
            for each in self._standings:
                counts.update(each.summary.get("status", {}))
        return {name: counts[name] for name in STATUSES}

    def of_sifs(self, rows: Iterable[Row]) -> list[Row]:
        return rows_among(rows, [("sif_id", self._areas.sifs(self.key))]) if self.key else list(rows)

    def of_tags(self, rows: Iterable[Row]) -> list[Row]:
        return rows_among(rows, [("tag_id", self._areas.serving(self.key))]) if self.key else list(rows)
