import re
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from sis_core import access
from sis_core.models import Facility, Role
from sis_core.models.facility import usual_intervals
from sis_core.services import facilities
from sis_core.web.forms import RecordForm, errors_into, posted
from sis_core.web.guards import Request, facility_page, installation_page, user_page
from sis_core.web.listing import Button, Column, Filter, Listing

SECTIONS = {
    "": ["code", "name", "description"],
    "What the records cover": ["all_tags_tested", "records_from"],
    "Follow-up rules": [
        "allowed_intervals",
        "test_grace_days",
        "default_beta",
        "look_back_months",
        "assumed_bypass_hours",
        "allow_self_approval",
        "retired",
    ],
}
KEPT_IF_EMPTY = ("default_beta", "look_back_months", "assumed_bypass_hours")


class MonthsField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(f"{months:g}" for months in value) if isinstance(value, list) else value

    def to_python(self, value: Any) -> Any:
        try:
            return sorted({float(part) for part in re.split(r"[,;\s]+", value or "") if part})
        except ValueError:
            raise forms.ValidationError("Expected numbers of months with commas between, such as 6, 12, 24.") from None


class FacilityForm(RecordForm):
    allowed_intervals = MonthsField(
        label="Allowed test intervals", initial=usual_intervals, help_text="In months, with commas between."
    )
    sections = SECTIONS

    class Meta(RecordForm.Meta):
        model = Facility
        fields = [name for names in SECTIONS.values() for name in names]
        help_texts = {
            "records_from": "Neither operating time nor failures count before this day. "
            "Needed when test records are kept elsewhere: without it, no interval can be lengthened.",
        }

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for name in KEPT_IF_EMPTY:
            self.fields[name].required = False

    def values(self) -> dict[str, object]:
        given = super().values()
        return {name: value for name, value in given.items() if value is not None or name not in KEPT_IF_EMPTY}


@user_page
def facility_list(request: Request) -> HttpResponseBase:
    states = {"operating": Q(retired=False), "retired": Q(retired=True)}
    listing = Listing(
        request,
        Facility.objects.visible_to(request.user),
        [
            Column("Facility", "name", link=Facility.get_absolute_url),
            Column("Code", "code"),
            Column("Description", "description", wide=True),
            Column("Retired", "retired"),
        ],
        search=["code", "name", "description"],
        filters=[Filter("state", "State", [(state, state.capitalize()) for state in states], conditions=states)],
        empty="There is no facility that you may see yet.",
    )
    buttons = [Button("New facility", reverse("facility_new"))] if request.user.runs_installation else []
    return listing.respond("Facilities", buttons=buttons)


@installation_page
def facility_new(request: Request) -> HttpResponse:
    form = FacilityForm(posted(request))
    del form.fields["retired"]
    if form.is_valid():
        with errors_into(form):
            reason = form.cleaned_data["why"] or "Entered by hand"
            values = form.values()
            code = str(values.pop("code"))
            return redirect(facilities.create_facility(request.user, code, reason, **values))
    context = {"title": "New facility", "form": form, "back": reverse("facilities"), "single": True}
    return render(request, "core/edit.html", context)


@facility_page(read=Role.RESPONSIBLE)
def facility_settings(request: Request, facility: Facility) -> HttpResponse:
    form = FacilityForm(posted(request), instance=Facility.objects.get(pk=facility.pk))
    locked = () if access.may(request.user, facility, Role.ADMIN) else facilities.ADMIN_SETTINGS
    for name in ("code", *locked):
        form.fields[name].disabled = True
    if form.is_valid():
        with errors_into(form):
            data = form.cleaned_data
            facilities.update_facility(request.user, facility, form.values(), data["why"], data["opened_version"])
            messages.success(request, "The settings are saved.")
            return redirect(facility)
    context = {"title": "Settings", "form": form, "record": facility, "back": facility.get_absolute_url()}
    return render(request, "core/edit.html", context)
