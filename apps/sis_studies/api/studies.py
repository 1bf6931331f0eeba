"""The API's routes for studies, and for starting their calculations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypedDict

from django.core.exceptions import ValidationError
from pydantic import BaseModel, Field
from rest_framework import serializers

from sis_changes.api.records import EvidenceSerializer
from sis_changes.models import Evidence
from sis_core.api.fields import Name, RecordSerializer, Strict, Versioned, listed, shaped, why
from sis_core.api.operations import PageQuery, operation
from sis_core.api.resources import DEFAULT_REASON, Deletable
from sis_core.api.schema import schema_of_form_field
from sis_core.models import Role
from sis_core.services.writing import Writer
from sis_core.validators import PROBABILITY
from sis_register.models import Sif
from sis_reliability.model import Model, ModelError, parse_model
from sis_reliability.model.data import ModelData
from sis_studies import selectors
from sis_studies.api.calculations import Attachment, AttachmentValues, CalculationWithResultSerializer, attach
from sis_studies.calculations import STUDY_KINDS
from sis_studies.cases import MOST_CASES
from sis_studies.models import Calculation, Study
from sis_studies.services import calculations, evidence, fits, studies
from sis_studies.starters import STARTERS, Start

SOURCES = ("cases", "sif", "template", "copy_of", "fit")


class StudySerializer(RecordSerializer):
    renamed = {"name": "study"}

    class Meta:
        model = Study
        left_out = ["contents", "source_file", "source_row"]


class StudyWithCasesSerializer(StudySerializer):
    cases = listed(Model, help_text="Model files.")


class _StudyValues(Strict):
    study = serializers.CharField(source="name", max_length=100, required=False)
    notes = serializers.CharField(max_length=5000, allow_blank=True, required=False)
    target = serializers.FloatField(validators=[PROBABILITY], allow_null=True, required=False, help_text="A PFD.")
    cases = listed(Model, required=False, min_length=1, max_length=MOST_CASES, help_text="Model files.")
    why = why(required=False)

    def validate_cases(self, cases: list[Any]) -> list[Any]:
        for index, case in enumerate(cases):
            try:
                parse_model(case)
            except ModelError as error:
                raise serializers.ValidationError({index: {error.field: error.reason}}) from None
        return cases


class NewStudy(_StudyValues):
    sif = Name(Sif, required=False, help_text="Starts from this SIF, in operation and as designed.")
    template = serializers.ChoiceField(
        list(STARTERS), required=False, help_text="Starts from a published case or an example."
    )
    copy_of = Name(Study, required=False, help_text="Starts from this study.")
    fit = serializers.IntegerField(required=False, help_text="Starts from the finished fit with this id.")

    def validate(self, values: dict[str, object]) -> dict[str, object]:
        if sum(name in values for name in SOURCES) != 1:
            raise serializers.ValidationError(f"Expected exactly one of: {', '.join(SOURCES)}.")
        return values

    def validate_fit(self, pk: int) -> Calculation:
        if fit := Calculation.objects.filter(facility=self.context["facility"], pk=pk).first():
            return fit
        raise serializers.ValidationError("Expected the id of one of this facility's fits.")


class StudyChange(Versioned, _StudyValues):
    pass


class CaseAverage(BaseModel):
    case: str
    pfd_avg: float | None = Field(description="Null if it has no exact value, or is too large to wait for.")
    sil: int | None
    meets_target: bool | None
    spurious_trip_rate: float | None = Field(description="Per hour. Null if the case has no safe failures.")
    warnings: list[str]


class CaseQuery(Strict):
    case = serializers.IntegerField(default=0, min_value=0, max_value=MOST_CASES, help_text="Counted from 0.")


class KindsQuery(PageQuery, CaseQuery):
    pass


class CalculationKind(BaseModel):
    kind: str
    about: str
    obstacle: str = Field(description="Why this case cannot be asked it, or empty.")
    options: dict[str, dict[str, object]] = Field(description="By name: its JSON schema, and whether it is `required`.")


class CaseValues(TypedDict):
    """The checked values of a `CaseQuery`."""

    case: int


class CalculationValues(CaseValues):
    """The checked body of a `NewCalculation`."""

    kind: str
    options: dict[str, object]  # by the names of that kind's form


class NewCalculation(CaseQuery):
    kind = serializers.ChoiceField(list(STUDY_KINDS))
    options = shaped(
        {"type": "object", "additionalProperties": {"type": ["number", "string", "boolean"]}},
        default=dict,
        help_text="`kinds/` lists them for the case. Times are hours, or text such as `6 months`.",
    )

    def validate(self, values: CalculationValues) -> CalculationValues:
        options = values["options"]
        known = STUDY_KINDS[values["kind"]].options.base_fields
        if not isinstance(options, dict):
            raise serializers.ValidationError({"options": "Expected an object."})
        errors = {name: "Expected a number or text." for name in options if isinstance(options[name], dict | list)}
        errors |= {name[:100]: f"Expected one of: {', '.join(known)}." for name in options if name not in known}
        if errors:
            raise serializers.ValidationError({"options": errors})
        return values


def _case(study: Study, number: int) -> ModelData:
    if number >= len(study.cases):
        raise ValidationError({"case": f"Expected a number from 0 to {len(study.cases) - 1}."})
    return study.cases[number]


def _start(given: dict[str, Any]) -> Start:
    """Gives the study that the request starts from, and takes the name of its source out of `given`."""
    if sif := given.pop("sif", None):
        return selectors.start_from_sif(sif)
    if template := given.pop("template", None):
        return STARTERS[template]()
    return Start(name="Study", cases=given["cases"], origin="A model file")


class Studies(Deletable):
    address = "studies"
    model = Study
    order = "-pk"
    serializer = StudySerializer
    detail_serializer = StudyWithCasesSerializer
    filter_by = ["name"]
    search_in = ["key", "origin", "notes"]

    def remove(self, writer: Writer, record: Study, version: int) -> None:
        studies.delete_study(writer, record, version=version)

    @operation("post", on_record=False, body=NewStudy, status=201)
    def create(self, given: dict[str, Any]) -> Study:
        """Save a new study

        From `cases`, or from a SIF, a published case, another study or a fit.
        """
        reason = given.pop("why") or DEFAULT_REASON
        original = given.pop("copy_of", None)
        fit = given.pop("fit", None)
        start = None if original or fit else _start(given)
        with self.writing(reason) as writer:
            if start:
                given.setdefault("name", studies.free_name(writer, start.name))
                return studies.create_study(writer, replace(start, **given))
            if original:
                return studies.copy_study(writer, original, **given)
            return studies.update_study(writer, fits.study_from_fit(writer, fit), given)

    @operation("patch", body=StudyChange, versioned=True)
    def change(self, study: Study, given: dict[str, Any]) -> Study:
        """Change a study"""
        with self.writing(given.pop("why") or "Study edited") as writer:
            return self.again(studies.update_study(writer, study, given, version=self.version))

    @operation("get", "averages/", query=PageQuery, returns=CaseAverage, paged=True)
    def averages(self, study: Study, given: Mapping[str, object]) -> list[dict[str, object]]:
        """Calculate each case's exact average PFD"""
        found = []
        for row, remarks in zip(selectors.averages(study).rows, selectors.remarks(study), strict=True):
            values = [*row[:4], remarks.spurious_trip_rate, remarks.warnings]
            found.append(dict(zip(CaseAverage.model_fields, values, strict=True)))
        return found

    @operation("get", "kinds/", query=KindsQuery, returns=CalculationKind, paged=True)
    def kinds(self, study: Study, given: CaseValues) -> list[dict[str, object]]:
        """List the kinds of calculation, with the options and parameters that a case has"""
        found: list[dict[str, object]] = []
        for key, kind in STUDY_KINDS.items():
            form = kind.options(case=_case(study, given["case"]), target=study.target)
            options = {
                name: schema_of_form_field(field) | {"title": form[name].label, "required": field.required}
                for name, field in form.fields.items()
            }
            found.append({"kind": key, "about": kind.about, "obstacle": form.obstacle, "options": options})
        return found

    @operation("post", "calculate/", body=NewCalculation, returns=CalculationWithResultSerializer, status=202)
    def calculate(self, study: Study, given: CalculationValues) -> Calculation:
        """Start a sweep, a search or a simulation

        Follow it under `calculations`.
        """
        _case(study, given["case"])
        # As a form would send them: a bare 0 is not taken for an empty field.
        options = {name: str(value) for name, value in given["options"].items() if value is not None}
        try:
            prepared = calculations.prepare(study, given["kind"], options, given["case"])
        except ValidationError as error:
            raise serializers.ValidationError({"options": error.message_dict}) from None
        with self.writing("Started from the study") as writer:
            return calculations.start_calculation(writer, prepared, study)

    @operation("post", "attach/", body=Attachment, returns=EvidenceSerializer, status=201, role=Role.RESPONSIBLE)
    def attach(self, study: Study, given: AttachmentValues) -> Evidence:
        """Attach a frozen copy of the study to a proposal"""
        return attach(self, given, lambda: evidence.snapshot_of_study(study))
