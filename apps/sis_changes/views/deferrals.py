"""Asking for a later date for a test, and deciding on it."""

import re
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.text import capfirst

from sis_assessment.costs import Cost
from sis_changes.forms import SignForm
from sis_changes.identity import confirm_password
from sis_changes.services import deferring
from sis_core.models import Facility, Role, natural_key
from sis_core.services.writing import changing
from sis_core.web.editing import delete_record, record_or_404
from sis_core.web.forms import DayField, LinesField, errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing, link_to
from sis_core.web.tags import status
from sis_events.models import Deferral, TestRecord
from sis_events.views.lists import short, tag_column
from sis_register.areas import area_filter
from sis_register.models import Tag
from sis_register.views.lists import by_tag, new_button

State = Deferral.State
TONES = {"requested": "attention", "signed": "ok", "rejected": "info", "withdrawn": "info"}


class WhatIsDeferred(forms.Form):
    tags = forms.CharField(max_length=50_000, help_text="One, or several with commas between.")
    kind = forms.ChoiceField(label="Kind of test", choices=TestRecord.Kind)
    deferred_to = DayField(label="New date", help_text="At most one interval after it is due.")

    def __init__(self, *args: Any, facility: Facility, **options: Any) -> None:
        super().__init__(*args, **options)
        self.facility = facility
        suggestions = reverse("tag_names", args=[facility.code]) + "?several=1"
        self.fields["tags"].widget.attrs |= {"data-suggest": suggestions, "autocomplete": "off"}

    def clean_tags(self) -> list[Tag]:
        text = self.cleaned_data["tags"]
        tags = Tag.objects.filter(facility=self.facility)
        if whole := tags.filter(key=natural_key(text)).first():  # a name of its own may hold a comma
            return [whole]
        names = [name.strip() for name in re.split("[,;]", text) if name.strip()]
        if not 0 < len(names) <= deferring.MOST_TAGS:
            raise ValidationError(f"Expected from 1 to {deferring.MOST_TAGS} tags.")
        known = {tag.key: tag for tag in tags.filter(key__in=map(natural_key, names))}
        if missing := [name for name in names if natural_key(name) not in known]:
            raise ValidationError(f"The register has no tag “{missing[0]}”.")
        return [known[natural_key(name)] for name in names]


class DeferralForm(WhatIsDeferred):
    reason = LinesField(label="Why it cannot be done on time", max_length=2000)
    compensating_measure = LinesField(required=False, max_length=5000, help_text="What protects meanwhile.")


def state_badge(state: str) -> str:
    return status(TONES[state], State(state).label)


@facility_page()
def deferral_list(request: Request, facility: Facility) -> HttpResponseBase:
    listing = Listing(
        request,
        Deferral.objects.filter(facility=facility).select_related("tag", "requested_by", "decided_by").order_by("-pk"),
        [
            Column("Deferred to", "deferred_to", link=link_to("deferral", facility)),
            tag_column(facility),
            Column("Test", "kind", capfirst),
            Column("Was due", "due"),
            Column("State", "state", state_badge),
            Column("Reason", "reason", short, wide=True),
            Column("Asked for by", "requested_by__username", on_page=False),
            Column("Decided by", "decided_by__username"),
            Column("Signed on", "signed_on", on_page=False),
        ],
        search=[by_tag(facility), "reason"],
        filters=[Filter("state", "State", State.choices), *area_filter(facility, tag="tag")],
        date_field="signed_on",
        empty="No test has been deferred. Start from Tests due.",
    )
    buttons = new_button(request, facility, "Defer a test", "deferral_new", Role.OPERATOR)
    return listing.respond("Deferred tests", buttons=buttons)


@facility_page(read=Role.OPERATOR)
def new(request: Request, facility: Facility) -> HttpResponse:
    form = DeferralForm(posted(request), facility=facility, initial=request.GET.dict())
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            with changing(facility, request.user, data["reason"]) as writer:
                first, *_ = deferring.request_deferral(
                    writer,
                    data["tags"],
                    data["kind"],
                    data["deferred_to"],
                    data["reason"],
                    data["compensating_measure"],
                )
            messages.success(request, "The deferral awaits a signature. Until then the test is due as it was.")
            return redirect(first)
    context = {"title": "Defer a test", "form": form, **_preview(facility, request.POST or request.GET)}
    return render(request, "changes/deferral_new.html", context)


@facility_page()
def preview(request: Request, facility: Facility) -> HttpResponse:
    return render(request, "changes/parts/deferral_effects.html", _preview(facility, request.GET))


def _preview(facility: Facility, given: Any) -> dict[str, object]:
    """Gives the effects of what is filled in so far, or why there are none to show."""
    form = WhatIsDeferred(given, facility=facility)
    if not form.is_valid():
        return {"problem": "Name the tags and the new date to see the effect on each SIF."}
    data = form.cleaned_data
    try:
        asked = deferring.drafts(facility, data["tags"], data["kind"], data["deferred_to"])
    except ValidationError as error:
        return {"problem": error.messages[0]}
    return {"costs": deferring.effects_of(facility, asked)}


@facility_page(write=Role.RESPONSIBLE)
def deferral_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    deferral = record_or_404(Deferral, facility, pk, "tag", "requested_by", "decided_by")
    form = SignForm(posted(request), initial={"opened_version": deferral.version})
    form.fields["comment"].help_text = "Needed to reject, and to sign if a SIF goes above its limit."
    if form.is_valid():
        with errors_into(form):
            given = form.cleaned_data
            signer = confirm_password(request, request.user, given["password"])
            decide = deferring.reject_deferral if "reject" in request.POST else deferring.sign_deferral
            decide(signer, deferral, given["comment"], version=given["opened_version"])
            return redirect(deferral)
    together = list(deferring.together_with(deferral))
    is_open = deferral.state == State.REQUESTED
    context = {
        "title": f"Deferral of {deferral.tag if len(together) == 1 else f'{len(together)} tests'}",
        "deferral": deferral,
        "badge": state_badge(deferral.state),
        "together": together,
        "costs": deferring.effects_of(facility, together) if is_open else _as_signed(together),
        "form": form,
        "own_problem": deferring.own_request_problem(request.user, deferral, facility),
    }
    return render(request, "changes/deferral.html", context)


def _as_signed(together: list[Deferral]) -> list[Cost]:
    return list({cost["sif_id"]: cost for each in together for cost in each.effects}.values())


@facility_page(read=Role.OPERATOR)
def withdraw(request: Request, facility: Facility, pk: int) -> HttpResponse:
    deferral = record_or_404(Deferral, facility, pk, "tag")
    return delete_record(
        request,
        facility,
        deferral,
        back=deferral.get_absolute_url(),
        delete=deferring.withdraw_deferral,
        title="Withdraw the deferral",
        lead="From today its tests are due as they were. The deferral stays on record.",
        submit="Withdraw",
    )
