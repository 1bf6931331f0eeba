from typing import Any

from django.db.models import F, Q
from django.http.response import HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html
from django.utils.text import Truncator, capfirst

from sis_core import clock, formatting
from sis_core.dates import today
from sis_core.models import Facility, Record, Role
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, Column, Filter, Listing, link_to, offer
from sis_core.web.tags import status
from sis_events.models import Bypass, Demand, Notification, Standby, TestRecord
from sis_events.permits import hours_over, spell_of
from sis_events.vocabulary import FAILURE_MODES, Classification, mode_label
from sis_register.areas import area_filter
from sis_register.models import Replacement
from sis_register.views.lists import by_name, by_tag, group_filter, new_button

CLASS_TONES = {"DU": "failed", "DD": "degraded", "degraded": "attention", "safe": "info", "non-critical": "info"}
LATEST = F("time").desc(nulls_last=True)
LATEST_FIRST = ("-date", LATEST, F("number_in_day").desc(nulls_last=True), "-pk")  # for tests and demands
MEASURED = ("time", "tester", "work_order", "as_found", "as_left", "travel_seconds")


def class_badge(classification: str) -> str:
    if not classification:
        return status("unknown", "Unreviewed")
    return status(CLASS_TONES[classification], classification[0].upper() + classification[1:])


def short(text: str) -> str:
    return Truncator(text).chars(140) or formatting.MISSING


def mode_columns() -> list[Column]:
    """Gives the columns for mode and detection.

    The page has one, which leaves the text room on a tablet, and a download has two.
    """

    def both(note: Notification) -> str:
        return format_html(
            '{}<div class="small text-secondary">{}</div>', note.failure_mode or formatting.MISSING, note.detection
        )

    return [Column("Mode", "failure_mode", cell=both), Column("Detection", "detection", on_page=False)]


def dated(title: str, field: str, time_field: str, missing: str = formatting.MISSING, **options: Any) -> Column:
    """Gives the column for a date, which on the page shows its time of day too."""

    def both(record: Record) -> str:
        day = getattr(record, field)
        if day is None:
            return missing
        at = getattr(record, time_field, None)  # a standby spell has none
        return format_html('<span class="text-nowrap">{}</span>', clock.moment_text(day, at))

    return Column(title, field, cell=both, **options)


def tag_column(facility: Facility) -> Column:
    return Column("Tag", "tag__name", link=link_to("tag", facility, "tag_id"), sort_by="tag__key")


@facility_page()
def notification_list(request: Request, facility: Facility) -> HttpResponseBase:
    classes = {"none": Q(classification="")} | {value: Q(classification=value) for value in Classification.values}
    listing = Listing(
        request,
        Notification.objects.filter(facility=facility).select_related("tag").order_by("-date", LATEST, "-pk"),
        [
            Column("Notification", "name", link=link_to("notification", facility), sort_by="key"),
            dated("Date", "date", "time"),
            tag_column(facility),
            Column("Text", "text", short, wide=True),
            *mode_columns(),
            Column("Class", "classification", class_badge),
            dated("Repaired", "repaired", "repaired_time"),
            Column("Failure event", "failure_event", on_page=False),
            Column("Correction factor", "correction_factor", on_page=False),
            Column("Cause", "cause", on_page=False),
            Column("Time", "time", on_page=False),
            Column("Repaired time", "repaired_time", on_page=False),
        ],
        search=[by_name, by_tag(facility), "text", "failure_event"],
        filters=[
            Filter("class", "Class", [("none", "Unreviewed"), *Classification.choices], conditions=classes),
            Filter("mode", "Mode", [(code, mode_label(code)) for code in FAILURE_MODES], "failure_mode"),
            *area_filter(facility, tag="tag"),
            group_filter(facility, "tag__group"),
        ],
        date_field="date",
        empty="No notifications yet. Import a list from the maintenance system, or enter one by hand.",
    )
    buttons = new_button(request, facility, "New notification", "notification_new", Role.OPERATOR)
    return listing.respond("Notifications", buttons=buttons)


@facility_page()
def test_list(request: Request, facility: Facility) -> HttpResponseBase:
    def explanation(test: TestRecord) -> str:
        if test.result != TestRecord.Result.FAIL:
            return ""
        address = reverse("test_settle", args=[facility.code, test.pk])
        return format_html('<a href="{}">{}</a>', address, test.explained_by or "See or settle")

    listing = Listing(
        request,
        TestRecord.objects.filter(facility=facility).prefetch_related("tag").order_by(*LATEST_FIRST),
        [
            dated("Date", "date", "time", link=link_to("test", facility)),
            tag_column(facility),
            Column(
                "Kind", "kind", cell=lambda test: "Credited activation" if test.credited else test.get_kind_display()
            ),
            Column("Result", "result", lambda result: status("ok", "Passed") if result == "pass" else status("failed")),
            Column("Note", "note", short, wide=True),
            Column("Explained by", "explained_by", cell=explanation),
            *(Column(capfirst(name.replace("_", " ")), name, on_page=False) for name in MEASURED),
        ],
        search=[by_tag(facility)],
        filters=[
            Filter("result", "Result", TestRecord.Result.choices),
            Filter("kind", "Kind", TestRecord.Kind.choices),
            *area_filter(facility, tag="tag"),
            group_filter(facility, "tag__group"),
        ],
        date_field="date",
        empty="No tests yet. Import the tests table, or enter a campaign.",
    )
    buttons = offer(
        request,
        Role.OPERATOR,
        Button("One test", reverse("test_new", args=[facility.code]), primary=False),
        Button("Enter a campaign", reverse("campaign", args=[facility.code]), "clipboard-check"),
    )
    replacements = Button("Replacements", reverse("replacements", args=[facility.code]), "history", primary=False)
    return listing.respond("Tests", buttons=[replacements, *buttons])


@facility_page()
def demand_list(request: Request, facility: Facility) -> HttpResponseBase:
    listing = Listing(
        request,
        Demand.objects.filter(facility=facility).select_related("sif").order_by(*LATEST_FIRST),
        [
            dated("Date", "date", "time", link=link_to("demand", facility)),
            Column("SIF", "sif__name", link=link_to("sif", facility, "sif_id")),
            Column("Kind", "kind", lambda kind: Demand.Kind(kind).label),
            Column("Outcome", "outcome", short, wide=True),
            Column("Time", "time", on_page=False),
        ],
        search=[lambda text: by_name(text, "sif__"), "outcome"],
        filters=[Filter("kind", "Kind", Demand.Kind.choices), *area_filter(facility, sif="sif")],
        date_field="date",
        empty="No demands yet. Record real demands, spurious trips and planned activations here.",
    )
    buttons = new_button(request, facility, "New demand", "demand_new", Role.OPERATOR)
    return listing.respond("Demands", buttons=buttons, lead="Open one to credit it as a proof test.")


def _spells(request: Request, facility: Facility, model: type[Bypass] | type[Standby], *more: Column) -> Listing:
    lasting = Q(end=None) | Q(end__gt=today())
    return Listing(
        request,
        model.objects.filter(facility=facility).select_related("tag").order_by("-start", "-pk"),
        [
            dated("Start", "start", "start_time", link=link_to(model.page, facility)),
            dated("End", "end", "end_time", missing=status("attention", "Open")),
            tag_column(facility),
            Column("Reason", "reason", short, wide=True),
            *more,
        ],
        search=[by_tag(facility), "reason"],
        filters=[
            Filter("state", "State", [("open", "Open"), ("ended", "Ended")], "", {"open": lasting, "ended": ~lasting}),
            *area_filter(facility, tag="tag"),
        ],
        date_field="start",
        empty=f"No {model._meta.verbose_name_plural} are on record.",
    )


@facility_page()
def bypass_list(request: Request, facility: Facility) -> HttpResponseBase:
    def permit(bypass: Bypass) -> str:
        if bypass.allowed_hours is None:
            return formatting.MISSING
        allowed = formatting.hours(bypass.allowed_hours)
        is_over = hours_over(spell_of(bypass, facility.assumed_bypass_hours), today())
        return status("failed" if bypass.end is None else "attention", f"{allowed}, overrun") if is_over else allowed

    listing = _spells(
        request,
        facility,
        Bypass,
        Column("Compensating measure", "compensating_measure", short, wide=True),
        Column("Allowed", "allowed_hours", cell=permit),
        Column("Approved by", "approved_by", on_page=False),
        Column("Start time", "start_time", on_page=False),
        Column("End time", "end_time", on_page=False),
    )
    return listing.respond("Bypasses", buttons=new_button(request, facility, "New bypass", "bypass_new", Role.OPERATOR))


@facility_page()
def standby_list(request: Request, facility: Facility) -> HttpResponseBase:
    return _spells(request, facility, Standby).respond(
        "Standby",
        buttons=new_button(request, facility, "New standby spell", "standby_new", Role.RESPONSIBLE),
        lead="Spells out of service or in passive standby. They add no operating time, and no test falls due in them.",
    )


@facility_page()
def replacement_list(request: Request, facility: Facility) -> HttpResponseBase:
    listing = Listing(
        request,
        Replacement.objects.filter(facility=facility).select_related("tag").order_by("-date", "-pk"),
        [
            Column("Date", "date", link=link_to("replacement", facility)),
            tag_column(facility),
            Column("Kind", "kind", str.capitalize),
            Column("Manufacturer", "manufacturer"),
            Column("Model", "model"),
            Column("Serial number", "serial"),
            Column("Note", "note", short, wide=True),
        ],
        search=[by_tag(facility), "note", "manufacturer", "model", "serial"],
        filters=[Filter("kind", "Kind", Replacement.Kind.choices), *area_filter(facility, tag="tag")],
        date_field="date",
        empty="No replacement or overhaul is on record.",
    )
    return listing.respond(
        "Replacements and overhauls",
        buttons=new_button(request, facility, "Replace or overhaul", "replacement_new", Role.OPERATOR),
        lead="From each, the tag's age and its hidden failures start again. Its history stays.",
    )
