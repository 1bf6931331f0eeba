import re
from collections.abc import Sequence
from typing import Any, cast

from django import forms
from django.core.exceptions import ValidationError
from django.urls import reverse

from sis_core.models import Facility, natural_key
from sis_core.validators import FRACTION
from sis_core.web.editing import ReasonForm
from sis_core.web.forms import DayField, EffectiveField, FigureInput, LinesField, RecordForm
from sis_register.betas import above_zero
from sis_register.models import Group, Sif, Subsystem, Tag, parse_voting
from sis_register.models.functions import MOST_SUBSYSTEMS, valid_voting
from sis_register.rrf import RRF, pfd_meant
from sis_register.services import SubsystemDraft, subsystem_values

# The votings that the form suggests. Any other can be typed.
USUAL_VOTINGS = [f"{m}oo{n}" for n in range(1, 5) for m in range(1, n + 1)]
TEST_FIELDS = ["proof_test_coverage", "partial_interval_months", "partial_coverage"]

GROUP_SECTIONS = {
    "": ["name", "equipment_type", "description"],
    "Design basis": ["design_rate", "design_interval_months", "dd_rate", "repair_hours", "useful_life_years"],
    "Testing": ["interval_months", "max_interval_months", "test_cost", *TEST_FIELDS, "tested_with"],
    "Requirements and comparison": ["pfd_budget", "ff_limit", "generic_rate", "sifs_are_typical"],
    "Architecture": ["device_type", "safe_failure_fraction", "beta"],
    "Imperfect tests": ["test_hours", "test_miss", "test_leaves_failed"],
    "Safe and detected failures, and a certified PFD": ["safe_rate", "detected_action", "fixed_pfd"],
    "Ageing and wear": ["ageing_shape", "ageing_scale_years", "test_wear", "overhaul_years"],
    "Retirement": ["retired_on"],
}
TAG_SECTIONS = {
    "": ["name", "group", "description", "area", "in_service", "out_of_service"],
    "Where it differs from its group": ["interval_months", *TEST_FIELDS],
    "The device in place": ["manufacturer", "model", "serial"],
    "For a valve": ["max_travel_seconds"],
}
SIF_SECTIONS = {
    "": ["name", "area", "description"],
    "Integrity requirement": ["sil", "demand_mode", "pfd_requirement", "rrf", "pfh_requirement", "mission_years"],
    "Other SRS data": [
        "demands_per_year",
        "spurious_trips_per_year",
        "response_time_seconds",
        "repair_hours",
        "safe_state",
    ],
    "Retirement": ["retired_on"],
}


def fields_of(sections: dict[str, list[str]]) -> list[str]:
    return [name for names in sections.values() for name in names]


def limit_groups(form: forms.BaseForm, facility: Facility) -> None:
    field = cast("forms.ModelChoiceField[Group]", form.fields["group"])
    field.queryset = Group.objects.filter(facility=facility).order_by("key")
    if field.required:
        field.empty_label = "Choose…"


class GroupForm(RecordForm):
    sections = GROUP_SECTIONS
    folded = ("Imperfect tests", "Safe and detected failures, and a certified PFD", "Ageing and wear")

    class Meta(RecordForm.Meta):
        model = Group
        fields = fields_of(GROUP_SECTIONS)


class TagForm(RecordForm):
    sections = TAG_SECTIONS
    folded = ("The device in place", "For a valve")

    class Meta(RecordForm.Meta):
        model = Tag
        fields = fields_of(TAG_SECTIONS)

    def fit_to(self, facility: Facility) -> None:
        limit_groups(self, facility)


class SifForm(RecordForm):
    sections = SIF_SECTIONS
    rrf = forms.FloatField(
        label="RRF requirement",
        required=False,
        validators=[RRF],
        widget=FigureInput({"step": "any"}),
        help_text="The PFD's inverse: 500 is 0.002. Change either one.",
    )

    class Meta(RecordForm.Meta):
        model = Sif
        fields = [name for name in fields_of(SIF_SECTIONS) if name != "rrf"]

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial["rrf"] = self.instance.rrf

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        if "pfd_requirement" in data:
            data["pfd_requirement"] = pfd_meant(data["pfd_requirement"], data.get("rrf"), self.instance.pfd_requirement)


class RetireForm(ReasonForm):
    day = DayField(label="First day out of use")
    field_order = ["day", "why"]


class ConfirmForm(forms.Form):
    comment = LinesField(label="Why it is right", max_length=2000, help_text="Kept in the history, with your name.")


class ConfirmSeveralForm(ConfirmForm):
    newest = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=10**17)


class BetaForm(forms.Form):
    subsystems = forms.MultipleChoiceField(
        error_messages={
            "required": "Tick the subsystems that were reassessed.",
            "invalid_choice": "A subsystem was changed after you opened the page. Check it, and tick it again.",
        }
    )
    beta = forms.FloatField(
        label="Beta from now on",
        validators=[above_zero],
        help_text="For all that are ticked, such as 0.1 for 10 %. It may stay as it was.",
    )
    finding = LinesField(
        label="What the reassessment found",
        rows=3,
        max_length=5000,
        help_text="The common cause, what was done about it, and why this beta is right.",
    )

    def __init__(self, data: Any, subsystems: Sequence[Subsystem], ticked: Sequence[Subsystem]) -> None:
        # A choice holds the version that the user saw.
        self.offered = {f"{each.pk}:{each.version}": each for each in subsystems}
        chosen = [key for key, each in self.offered.items() if each in ticked]
        super().__init__(data, initial={"subsystems": chosen})
        cast(forms.MultipleChoiceField, self.fields["subsystems"]).choices = [(key, key) for key in self.offered]

    def clean_subsystems(self) -> list[Subsystem]:
        return [self.offered[key] for key in dict.fromkeys(self.cleaned_data["subsystems"])]


class StructureForm(forms.Form):
    opened_structure = forms.CharField(widget=forms.HiddenInput, required=False, strip=False)
    why = forms.CharField(label="Reason for the change", max_length=2000, help_text="Kept in the history.")
    effective = EffectiveField()


class SubsystemForm(forms.Form):
    name = forms.CharField(max_length=100, widget=forms.TextInput({"placeholder": "such as sensors"}))
    voting = forms.CharField(
        initial="1oo1", validators=[valid_voting], widget=forms.TextInput({"list": "votings", "autocomplete": "off"})
    )
    beta = forms.FloatField(required=False, validators=[FRACTION])
    beta_detected = forms.FloatField(label="Beta for DD failures", required=False, validators=[FRACTION])
    ccf_model = forms.ChoiceField(label="Common cause model", choices=Subsystem.CommonCause, initial="beta")
    staggered = forms.BooleanField(label="The channels' tests are spread evenly over the interval", required=False)
    ccf_repair = forms.ChoiceField(
        label="A test mends",
        choices=[("each", "Only its own channel"), ("all", "All channels")],
        initial="each",
        required=False,
        help_text="When it finds a common cause failure.",
    )
    common_cause = forms.CharField(
        label="Shared common cause",
        max_length=100,
        required=False,
        help_text="Subsystems with the same name here fail together, group by group.",
    )

    def __init__(self, *args: Any, facility: Facility, **options: Any) -> None:
        super().__init__(*args, **options)
        self.facility = facility
        self.fields["beta"].help_text = (
            f"Such as 0.1 for 10 %. Empty: the group's, else the facility's default ({facility.default_beta:g}). "
            "Zero claims no common cause. Raising it is a reassessment."
        )
        suggest = {"data-suggest": reverse("tag_names", args=[facility.code]) + "?several=1", "autocomplete": "off"}
        self._count = _channel_count(self["voting"].value())
        for number in range(1, self._count + 1):
            self.fields[f"channel_{number}"] = forms.CharField(required=False, widget=forms.TextInput(suggest))

    def channel_fields(self) -> list[forms.BoundField]:
        return [self[f"channel_{number}"] for number in range(1, self._count + 1)]

    def clean(self) -> None:
        if "voting" in self.cleaned_data:
            members = [self._members(field.name) for field in self.channel_fields()]
            self.cleaned_data["channels"] = [[each for each in own if isinstance(each, Tag)] for own in members]
            self.cleaned_data["nested"] = [[each for each in own if isinstance(each, str)] for own in members]

    def _members(self, field: str) -> list[Tag | str]:
        """Gives the tags and subsystems that a channel's field names. Adds an error for one unknown, or for none."""
        text = self.cleaned_data.get(field, "")
        names = [name.strip() for name in re.split("[,;]", text) if name.strip()]
        keys = [natural_key(name) for name in (text, *names)]
        known: dict[str, Tag | str] = {natural_key(name): name for name in self._subsystem_names()}
        known |= {tag.key: tag for tag in Tag.objects.filter(facility=self.facility, key__in=keys)}
        if names and keys[0] in known:  # a name of its own may hold a comma
            return [known[keys[0]]]
        if missing := [name for name in names if natural_key(name) not in known]:
            self.add_error(field, f"The register has no tag “{missing[0]}”, and this SIF no such subsystem.")
        elif not names:
            self.add_error(field, f"{self.cleaned_data['voting']} needs a tag in this channel.")
        return [known[key] for key in dict.fromkeys(keys[1:]) if key in known]

    def _subsystem_names(self) -> list[str]:
        """Gives the names of all the subsystems that were sent with this one."""
        return [str(self.data[key]).strip() for key in self.data if re.fullmatch(r"form-\d+-name", key)]

    def draft(self) -> SubsystemDraft:
        values = self.cleaned_data
        return SubsystemDraft(subsystem_values(values), values["channels"], values["nested"])

    @staticmethod
    def initial_of(draft: SubsystemDraft) -> dict[str, object]:
        """Gives the values that the form shows for a subsystem, by field."""
        initial = dict(draft.values)
        for number, members in enumerate(draft.members(), start=1):
            initial[f"channel_{number}"] = ", ".join(map(str, members))
        return initial


def _channel_count(voting: object) -> int:
    """Gives the N of a voting. For one that is mistyped, the form keeps what was typed in the first channels."""
    try:
        return parse_voting(str(voting).strip())[1]
    except ValidationError:
        return 8


SubsystemFormSet = forms.formset_factory(
    SubsystemForm, extra=0, can_delete=True, max_num=MOST_SUBSYSTEMS, validate_max=True
)
