from collections.abc import Iterable
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from sis_changes.contents import AnsweredPoint
from sis_changes.models import Answer, Justification, Proposal
from sis_changes.planning import Wishes
from sis_changes.planning.choices import room_of
from sis_changes.review.case import Target
from sis_changes.services.deciding import LONGEST_COMMENT
from sis_changes.services.drafting import MOST_TARGETS
from sis_changes.situation import Figures
from sis_core import formatting
from sis_core.dates import today
from sis_core.models import Facility, natural_key
from sis_core.validators import FRACTION, MONTHS
from sis_core.web.forms import DayField, DocumentField, LinesField
from sis_register.models import Group, Tag
from sis_register.selectors import not_retired

AS_GROUP = "group"


def month_choices(months: Iterable[float | None]) -> list[tuple[str, str]]:
    return [(month_key(each), formatting.months(each)) for each in sorted({float(m) for m in months if m})]


def month_key(months: float | None) -> str:
    """Gives the value that stands for an interval in a form, such as "12" or "1.5"."""
    return AS_GROUP if months is None else repr(float(months)).removesuffix(".0")


def months_from(choice: str) -> float | None:
    return None if choice == AS_GROUP else float(choice)


class VersionedForm(forms.Form):
    opened_version = forms.IntegerField(widget=forms.HiddenInput)


class NewProposalForm(forms.Form):
    group = forms.ModelChoiceField(Group.objects.none(), label="Equipment group", required=False)
    tags = LinesField(
        label="Or only these tags",
        required=False,
        rows=3,
        max_length=60_000,
        help_text="One on each line, such as a bad actor. They get an interval of their own.",
    )
    months = forms.ChoiceField(label="New interval")
    rationale = LinesField(label="Why it is proposed", required=False, rows=3, max_length=10_000)

    def __init__(self, *args: Any, facility: Facility, **options: Any) -> None:
        super().__init__(*args, **options)
        self.facility = facility
        groups = Group.objects.filter(not_retired(today()), facility=facility).order_by("key")
        # A recommendation can be a group's maximum, which need not be on the list.
        months = month_choices([*facility.allowed_intervals, *(group.max_interval_months for group in groups)])
        self.fields["group"] = forms.ModelChoiceField(groups, label="Equipment group", required=False)
        choices = [("", "Choose"), *months, (AS_GROUP, "For tags: as their group again")]
        self.fields["months"] = forms.ChoiceField(label="New interval", choices=choices)

    def clean_tags(self) -> list[Tag]:
        names = {natural_key(line): line.strip() for line in self.cleaned_data["tags"].splitlines() if line.strip()}
        if len(names) > MOST_TARGETS:
            raise ValidationError(f"Expected at most {MOST_TARGETS} tags.")
        tags = list(Tag.objects.filter(facility=self.facility, key__in=names).select_related("group"))
        found = {tag.key for tag in tags}
        unknown = [names[key] for key in sorted(names) if key not in found]
        if unknown:
            raise ValidationError(f"The register has no tag {formatting.listed(unknown)}.")
        return tags

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["group"]) == bool(self.cleaned_data["tags"]):
            self.add_error("group", "Choose a group or name some tags, but not both.")

    def targets(self) -> list[Target]:
        months = months_from(self.cleaned_data["months"])
        if group := self.cleaned_data["group"]:
            return [Target(group, months)]
        return [Target(tag.group, months, tag) for tag in self.cleaned_data["tags"]]


class IntervalsForm(VersionedForm):
    """A field for each target, in the same order."""

    def __init__(self, *args: Any, facility: Facility, targets: list[Target], **options: Any) -> None:
        super().__init__(*args, **options)
        self.offered = targets
        for index, target in enumerate(targets):
            choices = [("", "Leave it as it is"), *month_choices([*facility.allowed_intervals, target.months])]
            if target.tag:
                choices.append((AS_GROUP, "As its group again"))
            self.fields[f"months_{index}"] = forms.ChoiceField(
                label=target.name, choices=choices, required=False, initial=month_key(target.months)
            )

    def targets(self) -> list[Target]:
        chosen = ((target, self.cleaned_data[f"months_{index}"]) for index, target in enumerate(self.offered))
        return [target._replace(months=months_from(choice)) for target, choice in chosen if choice]


class DraftForm(VersionedForm):
    """All that the author types or attaches, so that one button saves it wherever on the page it stands."""

    title = forms.CharField(max_length=200)
    rationale = LinesField(label="Why it is proposed", required=False, rows=3, max_length=10_000)
    document = DocumentField("Attach a document")

    def __init__(self, data: Any, proposal: Proposal, points: list[AnsweredPoint], files: Any = None) -> None:
        initial = {"opened_version": proposal.version, "title": proposal.title, "rationale": proposal.rationale}
        super().__init__(data, files, initial=initial)
        self.points = points
        self.codes = [each["code"] for each in proposal.dossier.content.get("objections", [])]
        for point in points:
            self._add_point(point)
        stored = {each.code: each for each in proposal.justifications.all()}
        for code in self.codes:
            self._add_objection(proposal, code, stored.get(code) or Justification())
        for field in self.fields.values():
            field.widget.attrs["form"] = "checklist"

    def _add_point(self, point: AnsweredPoint) -> None:
        if point["holds"] is None:
            self.fields[f"answer_{point['key']}"] = forms.ChoiceField(
                choices=Answer.Choice.choices, required=False, initial=point["answer"], widget=forms.RadioSelect
            )
        if point["holds"] is True or point.get("objections"):  # whose justifications are its note
            return
        if point.get("stops"):
            hint = "How it will be settled"
        elif point["holds"] is False:
            hint = "Why the change is right all the same"
        else:
            hint = "Comment; needed unless yes"
        note = LinesField(required=False, rows=1, max_length=5000, initial=point["note"])
        note.widget.attrs |= {"placeholder": hint, "aria-label": f"Comment on: {point['statement']}"}
        self.fields[f"note_{point['key']}"] = note

    def _add_objection(self, proposal: Proposal, code: str, stored: Justification) -> None:
        self.fields[f"justification_{code}"] = LinesField(
            label="Why the longer interval is right all the same",
            required=False,
            max_length=5000,
            initial=stored.text,
        )
        self.fields[f"evidence_{code}"] = forms.ModelChoiceField(
            proposal.evidence.defer("content").order_by("pk"),
            label="The study or document that shows it",
            empty_label="None chosen",
            required=False,
            initial=stored.evidence_id,
        )
        self.fields[f"document_{code}"] = DocumentField("Or attach a new document")

    def rows(self) -> list[dict[str, object]]:
        """Gives each point of the checklist with the fields that answer it."""

        def field(name: str) -> forms.BoundField | None:
            return self[name] if name in self.fields else None

        return [
            {**point, "choice_field": field(f"answer_{point['key']}"), "note_field": field(f"note_{point['key']}")}
            for point in self.points
        ]

    def fields_for(self, code: str) -> list[forms.BoundField]:
        return [self[f"{name}_{code}"] for name in ("justification", "evidence", "document")]

    def answers(self) -> dict[str, tuple[str, str]]:
        keys = [point["key"] for point in self.points if f"note_{point['key']}" in self.fields]
        return {key: (self.cleaned_data.get(f"answer_{key}", ""), self.cleaned_data[f"note_{key}"]) for key in keys}


class CodesField(forms.MultipleChoiceField):
    def valid_value(self, value: str) -> bool:
        """Takes any short code, since the service knows which objections there are."""
        return len(value) <= 40


class SignForm(VersionedForm):
    accepted = CodesField(required=False)  # its ticks stand beside the objections
    comment = LinesField(required=False, rows=3, max_length=LONGEST_COMMENT, help_text="Needed to reject.")
    password = forms.CharField(
        label="Your password", strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"})
    )


class ImplementForm(VersionedForm):
    effective = DayField(
        label="In effect from", help_text="The day on which the maintenance system gets the intervals."
    )
    comment = LinesField(
        required=False, max_length=LONGEST_COMMENT, help_text="Such as the change's number in the maintenance system."
    )


class WhatIfForm(forms.Form):
    months = forms.FloatField(validators=[MONTHS], required=False)
    partial_months = forms.FloatField(label="Partial test every (months)", validators=[MONTHS], required=False)
    partial_coverage = forms.FloatField(label="Its coverage, from 0 to 1", validators=[FRACTION], required=False)


class WishesForm(forms.Form):
    def __init__(self, data: Any, facility: Facility, groups: dict[int, Figures], wishes: Wishes) -> None:
        super().__init__(data)
        self.names = {pk: figures["group"] for pk, figures in groups.items()}
        labels = {name: str(number) for number, tie in enumerate(wishes.ties, start=1) for name in tie}
        for pk, figures in groups.items():
            name = figures["group"]
            room = room_of(figures, facility.allowed_intervals)
            self.fields[f"pin_{pk}"] = forms.ChoiceField(
                choices=[("", "Free"), *month_choices([*room.months, figures["interval_months"]])],
                required=False,
                initial=month_key(wishes.pins[name]) if name in wishes.pins else "",
                widget=forms.Select({"aria-label": f"Pin {name}"}),
            )
            self.fields[f"tie_{pk}"] = forms.CharField(
                required=False,
                max_length=20,
                initial=labels.get(name, ""),
                widget=forms.TextInput({"aria-label": f"Tie {name}"}),
            )

    def clean(self) -> None:
        if self.errors:
            return
        alone = [tie[0] for tie in self.wishes().ties if len(tie) == 1]
        if alone:
            raise ValidationError(f"No other group has the same tie mark as {formatting.listed(alone)}.")

    def wishes(self) -> Wishes:
        given = self.cleaned_data
        ties: dict[str, list[str]] = {}  # by their mark
        for pk, name in self.names.items():
            if mark := natural_key(given[f"tie_{pk}"]):
                ties.setdefault(mark, []).append(name)
        pins = {name: float(given[f"pin_{pk}"]) for pk, name in self.names.items() if given[f"pin_{pk}"]}
        return Wishes(pins, list(ties.values()))
