"""What the pages that show an assessment have in common."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator

from sis_assessment import selectors
from sis_assessment.calculation.wording import impairment_name
from sis_assessment.concerns import STATUSES, pages
from sis_assessment.models import SifResult
from sis_assessment.results import ImpairmentRow, SlowingRow
from sis_assessment.selectors import Standing
from sis_assessment.views.areas import AreaChoice
from sis_core import formatting
from sis_core.dates import parse_day, today
from sis_core.errors import Refusal
from sis_core.models import Facility, User
from sis_core.web.guards import Request
from sis_core.web.listing import PAGE_SIZE, Column, Filter, Listing
from sis_core.web.navigation import as_of_query
from sis_core.web.tags import TONES, status
from sis_events.failures import FAILED_TEST
from sis_register.areas import area_filter
from sis_register.views.lists import by_name


class ShownImpairment(ImpairmentRow):
    facility: str  # its name
    what: str
    code: str  # the facility's
    page: str  # the route that `record_id` leads to


def requested_day(request: Request) -> date | None:
    """Gives the day in `?as_of=`, or None without one. A day that is no date or lies ahead is refused."""
    text = request.GET.get("as_of")
    if not text:
        return None
    try:
        day = parse_day(text)
    except ValidationError as error:
        raise Refusal(error.messages[0]) from error
    if day > today():
        raise Refusal(f"{day} is in the future. Choose today or an earlier date.")
    return day


def standing_for(request: Request, facility: Facility) -> Standing:
    return selectors.standing(facility, requested_day(request))


def all_standings(request: Request) -> list[Standing]:
    """Gives the standings of the facilities in operation that the user may see, and no others."""
    return [standing_for(request, each) for each in Facility.objects.visible_to(request.user).filter(retired=False)]


def judged(value: float | None, result: SifResult) -> str:
    """Formats a figure as what the SIF is judged by: a PFD, or with its unit a PFH."""
    if result.sif.judged_by_pfh if result.by_pfh is None else result.by_pfh:
        return formatting.rate(value)
    return formatting.scientific(value)


def marked(text: str, holds: bool | None) -> str:
    """Gives a figure's text, with a sign where it is outside its requirement."""
    return status("attention", text) if holds is False else text


def why(user: User, facility: Facility, result: SifResult) -> str:
    """Gives the HTML that explains a SIF's status: the first reason of each kind, with what settles it."""
    if not result.reasons:
        return _unbroken(Truncator(result.reason).chars(260)) or "In place."
    by_code = defaultdict(list)
    for reason in result.reasons:
        by_code[reason["code"]].append(reason)
    lines = []
    for first, *others in by_code.values():
        more = f"And {len(others)} more of this kind." if others else ""
        lines.append((_unbroken(first["text"]), more, pages.settle_link(user, facility, first["settle"])))
    return format_html_join("", '<div class="why">{} {} {}</div>', lines)


def _unbroken(text: str) -> str:
    """Gives the text with spaces that keep a figure from being broken across two lines."""
    return text.replace(" × 10", "\N{NO-BREAK SPACE}×\N{NO-BREAK SPACE}10")


def sif_listing(request: Request, standings: list[Standing], *, across: bool = False) -> Listing:
    """Builds the list of SIFs, the worst first, each with its reason. `across` names each one's facility."""
    facilities = {each.assessment.pk: each.facility for each in standings if each.assessment}
    rows: QuerySet[SifResult] = SifResult.objects.filter(assessment__in=facilities).defer("figures", "inputs")

    def link(result: SifResult) -> str:
        return reverse("sif", args=[facilities[result.assessment_id].code, result.sif_id]) + as_of_query(request)

    def name(result: SifResult) -> str:
        place = str(facilities[result.assessment_id]) if across else ""
        about = " · ".join(filter(None, [place, Truncator(result.sif.description).chars(70)]))
        return format_html(
            '<a href="{}">{}</a><div class="small text-secondary">{}</div>', link(result), result.sif, about
        )

    columns = [
        Column("Status", "status", status, sort_by="severity"),
        Column("Facility", "assessment__facility__name", on_page=False),
        Column("SIF", "sif__name", cell=name, wide=True),
        Column("Description", "sif__description", on_page=False),
        Column("Why", "reason", cell=lambda r: why(request.user, facilities[r.assessment_id], r), wide=True),
        Column("Required", "required_sil", formatting.sil),
        Column(
            "PFD or PFH",
            "operational",
            cell=lambda r: marked(judged(r.operational, r), r.meets_requirement),
            numeric=True,
        ),
        Column("Limit", "requirement", cell=lambda r: judged(r.requirement, r), numeric=True),
        Column("Design", "design", on_page=False),
        Column("Chance of meeting it", "probability", formatting.probability, numeric=True, on_page=not across),
    ]
    return Listing(
        request,
        rows.annotate(required_sil=Coalesce("sil", "sif__sil"))
        .prefetch_related("sif")
        .order_by("severity", "rank", "pk"),
        columns,
        search=[lambda text: by_name(text, "sif__"), "sif__description", "reason"],
        filters=[
            Filter("status", "Status", [(name, TONES[name][0]) for name in STATUSES]),
            *area_filter([each.facility for each in standings], sif="sif"),
            Filter("sil", "SIL", [(level, f"SIL {level}") for level in range(1, 5)], "required_sil"),
            Filter("meets", "Requirement", [(True, "Met"), (False, "Not met")], "meets_requirement"),
        ],
        empty="No SIFs are assessed yet. Import the SIFs with their elements, or add them to the register.",
        page_size=20 if across else PAGE_SIZE,
    )


def slowing_rows(standings: Iterable[Standing], area: AreaChoice | None = None) -> list[tuple[Facility, SlowingRow]]:
    """Gives the slowing valves of these facilities, with the first to pass its limit first."""
    chosen = area.of_tags if area else list
    rows = [(each.facility, row) for each in standings for row in chosen(each.rows("slowing"))]
    return sorted(rows, key=lambda found: found[1]["passes_on"])


def impairment_rows(standing: Standing) -> list[ShownImpairment]:
    """Gives the open bypasses and failures, with the words and addresses that a list across facilities needs."""
    page_of_kind = {"bypass": "bypass", FAILED_TEST: "test_settle"}
    rows: list[ShownImpairment] = []
    for row in standing.rows("impairments"):
        name = impairment_name(row["kind"], row.get("presumed", False))  # 0.2.0 stored no such key
        shown: ShownImpairment = {
            **row,
            "facility": standing.facility.name,
            "what": f"{name} {row['notification']}".strip(),
            "code": standing.facility.code,
            "page": page_of_kind.get(row["kind"], "notification"),
        }
        rows.append(shown)
    return rows
