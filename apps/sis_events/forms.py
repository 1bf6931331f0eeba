from typing import Any

from django import forms

from sis_core import clock
from sis_core.dates import today
from sis_core.models import Facility
from sis_core.web.forms import DayField, DocumentField, NameField, RecordForm, not_in_future
from sis_events.models import Bypass, Demand, Notification, Standby, TestRecord
from sis_events.vocabulary import FAILURE_MODES, Detection, mode_label
from sis_register.forms import fields_of, limit_groups
from sis_register.models import Group, Replacement, Sif, Tag

TIMES = "Times of day"
PERMIT = "Permit"
MEASURED = "Time of day, tester and measurements"
NOTIFICATION_SECTIONS = {
    "": ["tag", "date", "name", "text", "detection", "failure_mode", "repaired", "compensating_measure"],
    TIMES: ["time", "repaired_time"],
}
TEST_SECTIONS = {
    "": ["tag", "date", "kind", "result", "explained_by", "note", "typing_error"],
    MEASURED: ["time", "number_in_day", "tester", "work_order", "as_found", "as_left", "travel_seconds"],
}
BYPASS_SECTIONS = {
    "": ["tag", "start", "end", "reason", "compensating_measure"],
    PERMIT: ["allowed_hours", "approved_by"],
    TIMES: ["start_time", "end_time", "number_in_day"],
}
REPLACEMENT_SECTIONS = {
    "": ["tag", "date", "kind", "note"],
    "The new device, where it differs": ["manufacturer", "model", "serial", "group"],
}
DEMAND_SECTIONS = {"": ["sif", "date", "kind", "outcome"], TIMES: ["time", "number_in_day"]}


class EventForm(RecordForm):
    """What has happened to a tag or a SIF, which is chosen by its name."""

    folded = (TIMES, PERMIT, MEASURED)

    def fit_to(self, facility: Facility) -> None:
        for name, model, label in (("tag", Tag, "Tag"), ("sif", Sif, "SIF")):
            if name in self.fields:
                self.fields[name] = NameField(model, facility, label=label)
                self.fields[name].widget.attrs["autofocus"] = self.instance.pk is None
        for name, field in self.fields.items():
            # A planned date would end a bypass or a failure that is still there. Standby is known ahead.
            unchanged = self.instance.pk and str(getattr(self.instance, name, "")) == self.data.get(name)
            if isinstance(field, DayField) and not isinstance(self.instance, Standby) and not unchanged:
                field.validators.append(not_in_future)
        if "failure_mode" in self.fields:
            self._choose("failure_mode", [(code, mode_label(code)) for code in FAILURE_MODES])
        if "detection" in self.fields:
            self._choose("detection", list(Detection.choices))

    def _choose(self, name: str, usual: list[tuple[str, Any]]) -> None:
        """Makes the field a choice of the usual values. An imported value outside them stays a choice."""
        stored = getattr(self.instance, name)
        own = [(stored, stored)] if stored and stored not in dict(usual) else []
        choices = [("", "Not given"), *usual, *own]
        self.fields[name] = forms.ChoiceField(label=self.fields[name].label, choices=choices, required=False)


class NotificationForm(EventForm):
    sections = NOTIFICATION_SECTIONS

    class Meta(RecordForm.Meta):
        model = Notification
        fields = fields_of(NOTIFICATION_SECTIONS)

    def fit_to(self, facility: Facility) -> None:
        if self.instance.classification:  # they are then part of the review
            del self.fields["detection"], self.fields["failure_mode"]
        if self.instance.pk is None:
            self.fields["name"].required = False
            self.fields["name"].help_text = "From the maintenance system. Empty: one is made."
        super().fit_to(facility)


class TestNotificationForm(NotificationForm):
    """The notification of a failed test, which gives it its tag, date and detection method."""

    sections = {}
    test_version = forms.IntegerField(widget=forms.HiddenInput)

    class Meta(NotificationForm.Meta):
        fields = ["text", "name", "failure_mode", "repaired"]


class LinkForm(forms.Form):
    test_version = forms.IntegerField()
    number = forms.CharField(required=False, max_length=100)  # empty: remove the link


class ReviewForm(EventForm):
    same_event_as = forms.ModelChoiceField(Notification.objects.none(), required=False)

    class Meta(RecordForm.Meta):
        model = Notification
        fields = list(Notification.REVIEW_FIELDS)

    def fit_to(self, facility: Facility) -> None:
        super().fit_to(facility)
        self.fields["same_event_as"] = forms.ModelChoiceField(
            Notification.objects.filter(facility=facility), required=False
        )
        self.fields["why"].required = False
        self.fields["why"].help_text = "Needed to change an earlier review. Kept in the history."
        for name, blank in (("classification", "Choose…"), ("cause", "Not known")):
            field: Any = self.fields[name]
            field.choices = [("", blank), *field.choices[1:]]
        self.fields["classification"].widget.attrs["data-digit-keys"] = True
        self.initial["correction_factor"] = float(self.instance.correction_factor)

    def evidence(self) -> list[forms.BoundField]:
        return [self[name] for name in Notification.EVIDENCE_FIELDS]

    def shows_measure(self) -> bool:
        names = ("measure", "correction_factor", *Notification.EVIDENCE_FIELDS)
        return any(self[name].errors or self[name].value() not in ("", None, 1.0, "1.0") for name in names)


class TestForm(EventForm):
    sections = TEST_SECTIONS

    class Meta(RecordForm.Meta):
        model = TestRecord
        fields = fields_of(TEST_SECTIONS)

    def fit_to(self, facility: Facility) -> None:
        if self.instance.result != TestRecord.Result.FAIL:
            del self.fields["typing_error"]
        super().fit_to(facility)


class AttachmentForm(forms.Form):
    file = DocumentField("File", required=True)


class BypassForm(EventForm):
    sections = BYPASS_SECTIONS

    class Meta(RecordForm.Meta):
        model = Bypass
        fields = fields_of(BYPASS_SECTIONS)

    def values(self) -> dict[str, object]:
        """Starts a new permit's time now, unless another time is given: else it would run from midnight."""
        values = super().values()
        is_set_now = self.instance.pk is None and values["start"] == today() and values["end"] is None
        if is_set_now and values["allowed_hours"] and values["start_time"] is None:
            values["start_time"] = clock.now().time()
        return values


class ReplacementForm(EventForm):
    sections = REPLACEMENT_SECTIONS

    class Meta(RecordForm.Meta):
        model = Replacement
        fields = fields_of(REPLACEMENT_SECTIONS)

    def fit_to(self, facility: Facility) -> None:
        super().fit_to(facility)
        limit_groups(self, facility)
        group: Any = self.fields["group"]
        group.empty_label = "The same as before"


class StandbyForm(EventForm):
    class Meta(RecordForm.Meta):
        model = Standby
        fields = ["tag", "start", "end", "reason"]


class DemandForm(EventForm):
    sections = DEMAND_SECTIONS

    class Meta(RecordForm.Meta):
        model = Demand
        fields = fields_of(DEMAND_SECTIONS)


class CampaignTagsForm(forms.Form):
    group = forms.ModelChoiceField(Group.objects.none(), required=False, empty_label="Any group")
    q = forms.CharField(label="Tag contains", required=False)

    def __init__(self, data: Any, facility: Facility) -> None:
        super().__init__(data)
        limit_groups(self, facility)
        self.fields["sif"] = NameField(Sif, facility, label="In the SIF", required=False)


class CampaignForm(forms.Form):
    date = DayField(label="Tested on", initial=today, validators=[not_in_future])
    kind = forms.ChoiceField(label="Kind of test", choices=TestRecord.Kind)
    why = forms.CharField(label="Work order or note", required=False, max_length=2000)
    notify = forms.BooleanField(
        label="Open a notification for each failed test that has none that day", required=False, initial=True
    )
