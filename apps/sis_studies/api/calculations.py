"""The API's routes for following calculations and for starting fits."""

from collections.abc import Callable, Mapping
from typing import NotRequired, TypedDict

from django.core.exceptions import ValidationError as FormError
from django.db.models import QuerySet
from rest_framework import serializers

from sis_changes.api.proposals import ProposalReference
from sis_changes.api.records import EvidenceSerializer
from sis_changes.models import Evidence, Proposal
from sis_core.api.fields import Name, RecordSerializer, Strict, shaped
from sis_core.api.operations import operation
from sis_core.api.resources import Deletable, InFacility
from sis_core.dates import today
from sis_core.models import Job, Role
from sis_core.services.writing import Writer
from sis_core.tables.base import Ambiguous, TableError
from sis_core.tables.numbers import MARKS
from sis_register.models import Group
from sis_reliability.fitting.four_state import RepairedTo
from sis_studies import fit_inputs, selectors
from sis_studies.calculations import KINDS
from sis_studies.calculations.fits import FOUR_STATE_LABELS, Fit
from sis_studies.forms import FourStateForm
from sis_studies.models import Calculation
from sis_studies.quantities import HOURS_IN
from sis_studies.services import calculations, evidence


class CalculationSerializer(RecordSerializer):
    """Of a `Calculation` with its `standing`."""

    kind = serializers.ChoiceField(list(KINDS))
    state = serializers.ChoiceField(Job.State.values, source="standing.state")
    open = serializers.BooleanField(source="standing.is_open", help_text="Ask again until this is false.")
    progress = serializers.FloatField(source="standing.progress")
    problem = serializers.CharField(source="standing.problem", help_text="Why it failed.")
    answer = serializers.CharField(source="standing.outcome.answer", allow_null=True, help_text="The result in words.")

    class Meta:
        model = Calculation
        left_out = ["inputs", "source_file", "source_row"]

    def to_representation(self, calculation: Calculation) -> dict[str, object]:
        vars(calculation)["standing"] = selectors.state_of(calculation)
        return super().to_representation(calculation)


class CalculationWithResultSerializer(CalculationSerializer):
    outdated = serializers.BooleanField(source="standing.outdated", help_text="Whether its case has changed since.")
    result = shaped(
        {"type": "object"},
        source="standing.outcome.result",
        allow_null=True,
        help_text="Null until it is done. Its keys depend on the kind.",
    )


class Attachment(Strict):
    proposal = ProposalReference(help_text="Your draft, such as P-3.")


class AttachmentValues(TypedDict):
    """The checked body of an `Attachment`."""

    proposal: Proposal


def attach(view: InFacility, given: AttachmentValues, freeze: Callable[[], evidence.Snapshot]) -> Evidence:
    """Makes the snapshot outside the transaction, and attaches it to the given proposal."""
    snapshot = freeze()
    with view.writing("Attached as evidence") as writer:
        return evidence.attach(writer, given["proposal"], snapshot)


class Calculations(Deletable):
    address = "calculations"
    topic = "Studies"
    model = Calculation
    order = "-pk"
    related = ["study"]
    serializer = CalculationSerializer
    detail_serializer = CalculationWithResultSerializer
    nouns = ("calculation or fit", "calculations and fits")
    filter_by = ["study", "kind"]
    search_in = ["title"]

    def rows(self) -> QuerySet[Calculation]:
        return selectors.with_states(super().rows())

    def remove(self, writer: Writer, record: Calculation, version: int) -> None:
        calculations.delete_calculation(writer, record, version=version)

    @operation("post", "cancel/")
    def cancel(self, calculation: Calculation, given: Mapping[str, object]) -> Calculation:
        """Stop a calculation

        Finished parts are kept.
        """
        with self.writing(f"From {calculation}") as writer:
            calculations.cancel_calculation(writer, calculation)
        return self.again(calculation)

    @operation("post", "resume/")
    def resume(self, calculation: Calculation, given: Mapping[str, object]) -> Calculation:
        """Queue again what was cancelled or failed"""
        with self.writing(f"From {calculation}") as writer:
            calculations.resume_calculation(writer, calculation)
        return self.again(calculation)

    @operation("post", "attach/", body=Attachment, returns=EvidenceSerializer, status=201, role=Role.RESPONSIBLE)
    def attach(self, calculation: Calculation, given: AttachmentValues) -> Evidence:
        """Attach a frozen copy of the result to a proposal"""
        return attach(self, given, lambda: evidence.snapshot_of_calculation(calculation))


class FitValues(TypedDict):
    """The checked body of a `NewFit`."""

    model: str
    group: Group | None
    table: str
    unit: NotRequired[str]
    decimal: NotRequired[str]
    repaired_to: NotRequired[RepairedTo]
    fixed: NotRequired[Mapping[str, float]]


class NewFit(Strict):
    model = serializers.ChoiceField(["lifetimes", "four-state"], default="lifetimes")
    group = Name(Group, default=None, help_text="Fits this group's records.")
    table = serializers.CharField(default="", help_text="Or this CSV text, as `sisfollow fit` reads it.")
    unit = serializers.ChoiceField(
        [*HOURS_IN, fit_inputs.OTHER_UNIT], required=False, help_text="Of the table's times."
    )
    decimal = serializers.ChoiceField(list(MARKS), required=False)
    repaired_to = serializers.ChoiceField(["good", "ok", "poor"], required=False, help_text="For four-state.")
    fixed = serializers.DictField(
        child=serializers.FloatField(allow_null=True),
        required=False,
        help_text=f"For four-state: a value holds a parameter, and null fits it. Of {', '.join(FOUR_STATE_LABELS)}. "
        "By default the rates are fitted, jumps are held at 0 and wear at 1.",
    )

    def validate(self, values: FitValues) -> FitValues:
        if bool(values["group"]) == bool(values["table"]):
            raise serializers.ValidationError({"group": "Expected either a group or a table."})
        unused = []
        if values["group"]:
            unused += ["unit", "decimal"]
        if values["model"] != "four-state":
            unused += ["repaired_to", "fixed"]
        if idle := [name for name in unused if name in values]:
            raise serializers.ValidationError(dict.fromkeys(idle, "This has no meaning in such a fit."))
        if values["model"] == "four-state":
            if "repaired_to" not in values:
                raise serializers.ValidationError({"repaired_to": "Say what state a repair leaves a unit in."})
            values["fixed"] = self._held(values.get("fixed", {}))
        return values

    def _held(self, given: Mapping[str, float | None]) -> dict[str, float]:
        """Gives the parameters to hold fixed, with the ranges and the defaults of the page's form."""
        form = FourStateForm(facility=self.context["facility"]).fields
        if unknown := given.keys() - FOUR_STATE_LABELS.keys():
            raise serializers.ValidationError({"fixed": f"There is no parameter {min(unknown)[:100]!r}."})
        values = {name: given.get(name, form[name].initial) for name in FOUR_STATE_LABELS}
        held = {name: value for name, value in values.items() if value is not None}
        for name, value in held.items():
            try:
                form[name].run_validators(value)
            except FormError as error:
                raise serializers.ValidationError({f"fixed.{name}": error.messages}) from None
        if len(held) == len(values):
            raise serializers.ValidationError({"fixed": "Leave at least one parameter to be fitted."})
        return held


def _prepared(given: FitValues) -> Fit:
    group = given["group"]
    content = given["table"].encode()
    unit = given.get("unit", "")
    decimal = given.get("decimal", "")
    if given["model"] == "lifetimes":
        if group:
            return fit_inputs.lifetimes_of_group(group, today())
        return fit_inputs.lifetimes_of_table("table", content, unit, decimal)
    if group:
        return fit_inputs.histories_of_group(group, today(), given["repaired_to"], given["fixed"])
    return fit_inputs.histories_of_table("table", content, given["repaired_to"], given["fixed"], unit, decimal)


class Fits(InFacility):
    address = "fits"
    topic = "Studies"

    @operation("post", on_record=False, body=NewFit, returns=CalculationWithResultSerializer, status=202)
    def start(self, given: FitValues) -> Calculation:
        """Fit lifetimes or the four-state model

        Follow it under `calculations`.
        """
        try:
            prepared = _prepared(given)
        except Ambiguous as error:
            field = "decimal" if error.option == "decimal" else "table"
            raise serializers.ValidationError({field: error.question}) from None
        except TableError as error:
            raise serializers.ValidationError({"table": str(error).split("\n")}) from None
        with self.writing("Started a fit") as writer:
            return calculations.start_calculation(writer, prepared)
