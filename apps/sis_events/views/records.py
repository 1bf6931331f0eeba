"""Showing, entering, correcting and deleting one event."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, time

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_POST

from sis_core import clock
from sis_core.dates import today
from sis_core.errors import Conflict
from sis_core.models import Facility, Record, Role
from sis_core.services.writing import Writer, changing
from sis_core.web.editing import Save, delete_record, edit_record, next_url, record_or_404, save_plainly
from sis_core.web.forms import RecordForm
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, offer
from sis_events import forms
from sis_events.models import Bypass, Demand, Notification, Standby, TestRecord
from sis_events.selectors import counted_with
from sis_events.services.attaching import delete_test
from sis_events.services.explaining import save_test
from sis_events.services.numbering import save_event
from sis_events.services.recording import delete_demand, replace_for, save_demand, save_notification
from sis_events.views.lists import class_badge
from sis_events.views.settling import point_to_settlement
from sis_register.models import Replacement


@dataclass(frozen=True)
class Kind:
    model: type[Record]
    form: type[RecordForm]
    list_page: str
    save: Save = save_plainly
    delete: Callable[..., None] = Writer.delete
    template: str = "core/edit.html"


KINDS = [
    Kind(TestRecord, forms.TestForm, "tests", save_test, delete_test),
    Kind(Bypass, forms.BypassForm, "bypasses", save_event, template="events/bypass_edit.html"),
    Kind(Demand, forms.DemandForm, "demands", save_demand, delete_demand),
    Kind(Standby, forms.StandbyForm, "standbys"),
    Kind(Replacement, forms.ReplacementForm, "replacements"),
]


def _today() -> dict[str, date]:
    return {"date": today(), "start": today()}


@facility_page()
def show(request: Request, facility: Facility, kind: Kind, pk: int) -> HttpResponse:
    record = record_or_404(kind.model, facility, pk)
    edit = Button("Edit", reverse(f"{record.page}_edit", args=[facility.code, pk]), "pencil", primary=False)
    title = f"{capfirst(record._meta.verbose_name)} {record}"
    context = {"title": title, "record": record, "buttons": offer(request, record.write_role, edit)}
    return render(request, [f"events/{record.page}.html", "core/record.html"], context)


def edit(request: Request, facility: Facility, kind: Kind, pk: int | None = None) -> HttpResponse:
    back = reverse(kind.list_page, args=[facility.code])
    delete_page = f"{kind.model.page}_delete"

    def save(writer: Writer, record: Record, values: dict[str, object], version: int | None) -> Record:
        saved = kind.save(writer, record, values, version)
        if isinstance(saved, TestRecord):
            point_to_settlement(request, saved)
        return saved

    return edit_record(
        request,
        facility,
        kind.form,
        pk,
        back=back,
        save=save,
        initial=_today(),
        template=kind.template,
        delete_page=delete_page,
    )


def delete(request: Request, facility: Facility, kind: Kind, pk: int) -> HttpResponse:
    record = record_or_404(kind.model, facility, pk)
    return delete_record(
        request, facility, record, back=reverse(kind.list_page, args=[facility.code]), delete=kind.delete
    )


@facility_page()
@require_POST
def end_bypass(request: Request, facility: Facility, pk: int) -> HttpResponse:
    bypass = record_or_404(Bypass, facility, pk)
    with changing(facility, request.user, "Bypass removed") as writer:
        stored = writer.current(bypass)
        if stored.end and stored.end <= today():
            raise Conflict(f"The bypass of {bypass.tag} was removed already, on {stored.end}.")
        has_begun = clock.has_passed(stored.start, stored.start_time or time())
        at = clock.now().time() if has_begun else None
        writer.update(bypass, {"end": max(today(), stored.start), "end_time": at})
    messages.success(request, f"The bypass of {bypass.tag} is recorded as removed today.")
    return redirect(next_url(request, bypass.get_absolute_url()))


@facility_page()
def notification(request: Request, facility: Facility, pk: int) -> HttpResponse:
    note = record_or_404(Notification, facility, pk, "tag")
    buttons = offer(
        request,
        Role.OPERATOR,
        Button("Edit or record the repair", reverse("notification_edit", args=[facility.code, pk]), "pencil", False),
        Button(
            "Change the review" if note.classification else "Review",
            reverse("review", args=[facility.code, pk]),
            "check",
        ),
    )
    if note.repaired is None:
        address = reverse("notification_replace", args=[facility.code, pk])
        buttons = offer(request, Role.OPERATOR, Button("Replace or overhaul", address, "refresh", False)) + buttons
    context = {
        "title": f"Notification {note}",
        "note": note,
        "badge": class_badge(note.classification),
        "buttons": buttons,
        "linked": counted_with(note),
    }
    return render(request, "events/notification.html", context)


@facility_page(read=Role.OPERATOR)
def notification_edit(request: Request, facility: Facility, pk: int | None = None) -> HttpResponse:
    back = reverse("notifications", args=[facility.code])
    return edit_record(
        request, facility, forms.NotificationForm, pk, back=back, save=save_notification, initial=_today()
    )


@facility_page(read=Role.OPERATOR)
def replace(request: Request, facility: Facility, pk: int) -> HttpResponse:
    """Records the replacement or overhaul that answers a notification, and with it the repair."""
    note = record_or_404(Notification, facility, pk, "tag")

    def save(writer: Writer, record: Replacement, values: dict[str, object], version: int | None) -> Replacement:
        return replace_for(writer, note, values)

    initial = {"tag": note.tag_id, "date": today(), "kind": Replacement.Kind.REPLACED, "note": f"For {note}."}
    lead = f"This is also recorded as the repair of {note}. The tag's age starts again, and its history stays."
    back = note.get_absolute_url()
    return edit_record(
        request, facility, forms.ReplacementForm, None, back=back, save=save, initial=initial, lead=lead, single=True
    )
