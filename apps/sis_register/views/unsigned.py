"""Confirming what was loosened outside a proposal."""

from django.contrib import messages
from django.db.models import Max, Q, QuerySet
from django.db.models.functions import Coalesce
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.text import Truncator

from sis_core import access
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.formatting import counted
from sis_core.models import ChangeSet, Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, Column, Filter, Listing
from sis_core.web.tags import status
from sis_register.areas import area_filter
from sis_register.forms import ConfirmForm, ConfirmSeveralForm
from sis_register.models import UnsignedChange
from sis_register.sign_off import confirming
from sis_register.views.lists import by_name

BADGES = {"open": ("attention", "Not confirmed"), "confirmed": ("ok", "Confirmed"), "undone": ("info", "Undone")}
MOST_ACTS = 50


@facility_page(write=Role.RESPONSIBLE)
def change_list(request: Request, facility: Facility) -> HttpResponseBase:
    mine = _confirmable(request, facility)
    listing = _listing(request, facility, set(mine.values_list("pk", flat=True)))
    assert isinstance(listing.selected, QuerySet)
    matching = mine.filter(pk__in=listing.selected.values("pk"))
    form = ConfirmSeveralForm(posted(request), initial=matching.aggregate(newest=Max("pk")))
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            if "all" in request.POST:  # but none that was made after the page was opened
                ids = set(matching.filter(pk__lte=data["newest"]).values_list("pk", flat=True))
            else:
                ids = {int(text) for text in request.POST.getlist("chosen") if text.isdecimal() and len(text) < 18}
            if not ids:
                raise Refusal("Tick the changes that you have checked first.")
            _confirm(request, facility, ids, data["comment"])
            return redirect(request.get_full_path())
    return listing.respond("Changes without sign-off", "register/unsigned_list.html", form=form, count=matching.count())


@facility_page(write=Role.RESPONSIBLE)
def change(request: Request, facility: Facility, pk: int) -> HttpResponse:
    record = record_or_404(UnsignedChange, facility, pk)
    form = ConfirmForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            _confirm(request, facility, {pk}, form.cleaned_data["comment"])
            return redirect(record)
    all_changes = reverse("unsigned_changes", args=[facility.code])
    context = {
        "title": "Change without sign-off",
        "change": record,
        "badge": _badge(record),
        "stands": record.stands_on(today()),
        "others": confirming.standing_with(record).select_related("created_in"),
        "may_confirm": _confirmable(request, facility).filter(pk=pk).exists(),
        "form": form,
        "buttons": [Button("All such changes", all_changes, "list-check", primary=False)],
    }
    return render(request, "register/unsigned_change.html", context)


def _confirmable(request: Request, facility: Facility) -> QuerySet[UnsignedChange]:
    if facility.retired or not access.may(request.user, facility, Role.RESPONSIBLE):
        return UnsignedChange.objects.none()
    return confirming.confirmable_by(request.user).filter(facility=facility)


def _confirm(request: Request, facility: Facility, ids: set[int], comment: str) -> None:
    with changing(facility, request.user, comment, role=Role.RESPONSIBLE) as writer:
        confirming.confirm(writer, ids, comment)
    messages.success(request, f"{counted(len(ids), 'change')} confirmed.")


def _badge(row: UnsignedChange) -> str:
    return status(*BADGES[row.state])


def _made(row: UnsignedChange) -> str:
    return format_html('{}<div class="small text-secondary">{}</div>', row.made_on, row.created_in.actor)


def _listing(request: Request, facility: Facility, confirmable: set[int]) -> Listing:
    ticked = set(request.POST.getlist("chosen"))

    def tick(row: UnsignedChange) -> str:
        if row.pk not in confirmable:
            return ""
        box = '<input type="checkbox" form="confirm" name="chosen" value="{}" aria-label="Choose the {}"{}>'
        return format_html(box, row.pk, row, " checked" if str(row.pk) in ticked else "")

    def subject(row: UnsignedChange) -> str:
        address = reverse("unsigned_change", args=[facility.code, row.pk])
        cell = '<a href="{}">{}</a><div class="small text-secondary">{}</div>'
        return format_html(cell, address, row.subject, row.get_what_display())

    rows = UnsignedChange.objects.filter(facility=facility)
    acts = ChangeSet.objects.filter(pk__in=rows.values("created_in"))[:MOST_ACTS]
    states = {
        "open": confirming.unsettled(),
        "confirmed": Q(confirmed_by__isnull=False),
        "undone": Q(confirmed_by=None, settled_on__lte=today()),
    }
    shown = rows.select_related("group", "tag", "sif", "created_in").annotate(
        name=Coalesce("tag__name", "group__name", "sif__name"), is_open=confirming.unsettled()
    )
    return Listing(
        request,
        shown.order_by("-is_open", "-pk"),
        [
            Column("", "pk", cell=tick, exported=False, on_page=bool(confirmable)),
            Column("Group, tag or SIF", "name", cell=subject),
            Column("What", "what", on_page=False),
            Column("Before", "before", cell=lambda row: row.shown(row.before), numeric=True),
            Column("After", "after", cell=lambda row: row.shown(row.after), numeric=True),
            Column("Made", "made_on", cell=_made),
            Column("Made by", "created_in__actor", on_page=False),
            Column("Reason", "created_in__reason", lambda reason: Truncator(reason).chars(140), wide=True),
            Column("State", "is_open", cell=_badge, exported=False),
            Column("Confirmed by", "confirmed_by__username", on_page=False),
            Column("Confirmed or undone on", "settled_on", on_page=False),
            Column("Why it is right", "comment", on_page=False),
        ],
        search=[lambda text: by_name(text, "tag__") | by_name(text, "group__") | by_name(text, "sif__")],
        filters=[
            Filter("state", "State", [(state, word) for state, (_, word) in BADGES.items()], conditions=states),
            *area_filter(facility, sif="sif", tag="tag", group="group"),
            Filter("what", "What", UnsignedChange.What.choices),
            Filter("act", "Edit or import", [(act.pk, _act_label(act)) for act in acts], "created_in"),
        ],
        empty="No interval or limit has been loosened outside a proposal.",
    )


def _act_label(act: ChangeSet) -> str:
    return f"{timezone.localtime(act.at):%Y-%m-%d %H:%M}, {act.actor}: {Truncator(act.reason).chars(40)}"
