from datetime import date
from hashlib import blake2b
from typing import Any, TypedDict

from rest_framework import serializers

from sis_core.api import filters
from sis_core.api.fields import Name, NoValues, Reasoned, RecordSerializer, Strict, effective_field
from sis_core.api.operations import Operation, operation
from sis_core.api.resources import Editable, FacilityList
from sis_core.services.writing import Writer
from sis_core.validators import FRACTION
from sis_register import services
from sis_register.api.equipment import retired
from sis_register.models import Element, Sif, Subsystem, Tag, parse_voting
from sis_register.models.functions import MOST_SUBSYSTEMS, valid_voting
from sis_register.rrf import RRF, pfd_meant
from sis_reliability.model.limits import MAX_CHANNELS

MOST_IN_SERIES = 100
STRUCTURE = "structure/"


class SifSerializer(RecordSerializer):
    renamed = {"name": "sif"}

    rrf = serializers.FloatField(
        required=False, allow_null=True, validators=[RRF], help_text="The inverse of `pfd_requirement`. Send either."
    )

    class Meta:
        model = Sif


class SubsystemWithTags(services.SubsystemValues):
    channels: list[list[Tag]]
    nested: list[list[str]]


class StructureData(TypedDict):
    sif: str
    subsystems: list[SubsystemWithTags]
    version: int


class StructureChangeValues(TypedDict):
    subsystems: list[SubsystemWithTags]
    why: str
    effective: date | None


class SifSubsystem(Strict):
    subsystem = serializers.CharField(source="name", max_length=100)
    voting = serializers.CharField(validators=[valid_voting], help_text=f"MooN, with at most {MAX_CHANNELS} channels.")
    beta = serializers.FloatField(
        allow_null=True,
        default=None,
        validators=[FRACTION],
        help_text="Null: the group's, else the facility's default. Raising it counts as a reassessment.",
    )
    beta_detected = serializers.FloatField(allow_null=True, default=None, validators=[FRACTION])
    ccf_model = serializers.ChoiceField(Subsystem.CommonCause.values, default="beta")
    staggered = serializers.BooleanField(default=False)
    ccf_repair = serializers.ChoiceField(Subsystem.Repair.values, default="each")
    common_cause = serializers.CharField(max_length=100, allow_blank=True, default="")
    channels = serializers.ListField(
        child=serializers.ListField(child=Name(Tag), max_length=MOST_IN_SERIES),
        max_length=MAX_CHANNELS,
        help_text="For each channel, the tags that are in series in it.",
    )
    nested = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField(max_length=100), max_length=MOST_SUBSYSTEMS),
        max_length=MAX_CHANNELS,
        default=list,
        help_text="Empty, or for each channel the names of the SIF's other subsystems that stand in it.",
    )

    def validate(self, values: SubsystemWithTags) -> SubsystemWithTags:
        _, expected = parse_voting(values["voting"])
        for field, channels in (("channels", values["channels"]), ("nested", values["nested"] or values["channels"])):
            if len(channels) != expected:
                raise serializers.ValidationError({field: f"Expected {expected} channel(s) for {values['voting']}."})
        if not all(_draft(values).members()):
            raise serializers.ValidationError({"channels": "Expected a tag or a nested subsystem in each channel."})
        return values


class Structure(serializers.Serializer[Any]):
    sif = serializers.CharField()
    subsystems = SifSubsystem(many=True)
    version = serializers.IntegerField(help_text="Of the structure. It is a fingerprint, and does not count up.")


class StructureChange(Reasoned):
    sif = serializers.CharField(required=False, help_text="As you read it.")
    subsystems = serializers.ListField(child=SifSubsystem(), max_length=MOST_SUBSYSTEMS)
    effective = effective_field()

    def validate_sif(self, name: str) -> str:
        if name != self.context["record"].name:
            raise serializers.ValidationError("This is the address of another SIF.")
        return name


def _structure(sif: Sif) -> StructureData:
    drafts = services.structure_of(sif)
    fingerprint = blake2b(services.describe(drafts).encode(), digest_size=6).digest()
    subsystems: list[SubsystemWithTags] = [
        {**draft.values, "channels": draft.channels, "nested": draft.nested} for draft in drafts
    ]
    return {"sif": sif.name, "subsystems": subsystems, "version": int.from_bytes(fingerprint)}


def _draft(subsystem: SubsystemWithTags) -> services.SubsystemDraft:
    return services.SubsystemDraft(services.subsystem_values(subsystem), subsystem["channels"], subsystem["nested"])


class Sifs(Editable):
    address = "sifs"
    topic = "SIFs"
    model = Sif
    serializer = SifSerializer
    filter_by = ["name", "sil", "demand_mode", "area"]
    more_filters = {"tag": filters.Named(Tag, "subsystems__elements__tag", through=(Sif, "pk")), "retired": retired()}
    search_in = ["key", "description"]

    def save(self, writer: Writer, record: Sif, values: dict[str, Any], version: int | None) -> Sif:
        if "rrf" in values:
            rrf = values.pop("rrf")
            before = record.pfd_requirement
            unstated = before if rrf else None
            values["pfd_requirement"] = pfd_meant(values.get("pfd_requirement", unstated), rrf, before)
        return super().save(writer, record, values, version)

    def version_of(self, declared: Operation, record: Sif) -> int:
        return _structure(record)["version"] if declared.path == STRUCTURE else record.version

    @operation("get", STRUCTURE, returns=Structure)
    def structure(self, sif: Sif, given: NoValues) -> StructureData:
        """Read a SIF's subsystems, voting and channels"""
        return _structure(sif)

    @operation("put", STRUCTURE, body=StructureChange, returns=Structure, versioned=True)
    def replace_structure(self, sif: Sif, given: StructureChangeValues) -> StructureData:
        """Replace a SIF's structure

        Subsystems and tags that you leave out are taken out of the SIF.
        """
        drafts = [_draft(subsystem) for subsystem in given["subsystems"]]
        with self.writing(given["why"], given["effective"]) as writer:
            self.check_version(Operation("put", STRUCTURE), sif)
            services.save_structure(writer, sif, drafts)
            return _structure(sif)


class SifElementSerializer(RecordSerializer):
    sif = serializers.CharField(source="subsystem.sif.name")
    voting = serializers.CharField(source="subsystem.voting")
    beta = serializers.FloatField(source="subsystem.beta", allow_null=True)
    beta_detected = serializers.FloatField(source="subsystem.beta_detected", allow_null=True)
    ccf_model = serializers.CharField(source="subsystem.ccf_model")
    staggered = serializers.BooleanField(source="subsystem.staggered")
    beta_reassessed_on = serializers.DateField(source="subsystem.beta_reassessed_on", allow_null=True)
    beta_reassessment = serializers.CharField(source="subsystem.beta_reassessment")
    ccf_repair = serializers.CharField(source="subsystem.ccf_repair")
    common_cause = serializers.CharField(source="subsystem.common_cause")

    class Meta:
        model = Element


class SifElements(FacilityList):
    address = "sif-elements"
    topic = "SIFs"
    model = Element
    serializer = SifElementSerializer
    related = ["subsystem__sif", "tag"]
    parts = ["subsystem"]
    filter_by = ["tag"]
    more_filters = {"sif": filters.Named(Sif, "subsystem__sif")}
