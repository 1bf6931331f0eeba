from datetime import date
from typing import Any, TypedDict

from django.db.models import Q
from rest_framework import serializers

from sis_core.api import filters
from sis_core.api.fields import Day, Name, RecordSerializer, Strict, why
from sis_core.api.operations import operation
from sis_core.api.resources import DEFAULT_REASON, Deletable, Editable
from sis_core.dates import today
from sis_core.services.writing import Writer
from sis_core.web.forms import not_in_future
from sis_events.models import Bypass, Demand, Standby, TestRecord
from sis_events.services import attaching, correcting, explaining, numbering, recording
from sis_register.models import Group, Sif, Tag

MOST_IN_A_CAMPAIGN = 5000
BY_EQUIPMENT: filters.Filters = {
    "group": filters.Named(Group, "group", through=(Tag, "tag")),
    "sif": filters.Named(Sif, "elements__subsystem__sif", through=(Tag, "tag")),
}
SPELLS = BY_EQUIPMENT | {
    "open": filters.flag("Whether it has not ended by today.", lambda: Q(end=None) | Q(end__gt=today()))
}


class TestSerializer(RecordSerializer):
    checks = {"date": not_in_future}

    class Meta:
        model = TestRecord
        read_only_fields = ["credited"]


class _ResultValues(TypedDict):
    tag: Tag
    result: str


class CampaignValues(TypedDict):
    date: date
    kind: str
    results: dict[Tag, str]
    notify: bool
    why: str


class CampaignOutcomeData(TypedDict):
    new: int
    notifications: list[str]


class CampaignResult(Strict):
    tag = Name(Tag)
    result = serializers.ChoiceField(TestRecord.Result.values)


class Campaign(Strict):
    date = Day(validators=[not_in_future])
    kind = serializers.ChoiceField(TestRecord.Kind.values, default="proof")
    results = serializers.ListField(child=CampaignResult(), min_length=1, max_length=MOST_IN_A_CAMPAIGN)
    notify = serializers.BooleanField(default=True, help_text="Opens a notification for each failed test.")
    why = why(required=False)

    def validate_results(self, rows: list[_ResultValues]) -> dict[Tag, str]:
        results: dict[Tag, str] = {}
        for row in rows:
            if results.setdefault(row["tag"], row["result"]) != row["result"]:
                raise serializers.ValidationError(f"{row['tag']} stands twice, with different results.")
        return results


class CampaignOutcome(serializers.Serializer[Any]):
    new = serializers.IntegerField(help_text="The tests that were not stored already.")
    notifications = serializers.ListField(child=serializers.CharField(), help_text="The numbers of those opened.")


class Tests(Editable, Deletable):
    address = "tests"
    model = TestRecord
    serializer = TestSerializer
    related = ["tag"]
    filter_by = ["tag", "date", "kind", "result", "credited"]
    more_filters = BY_EQUIPMENT
    search_in = ["tag__key", "note", "tester", "work_order"]

    def save(self, writer: Writer, record: TestRecord, values: dict[str, object], version: int | None) -> TestRecord:
        if record.pk and correcting.hides_failure(writer, stored := writer.current(record, version), values):
            values = correcting.as_left_passed(writer, stored, values)
        return explaining.save_test(writer, record, values, version)

    def remove(self, writer: Writer, record: TestRecord, version: int) -> None:
        attaching.delete_test(writer, record, version)

    @operation("post", "campaign/", on_record=False, body=Campaign, returns=CampaignOutcome)
    def campaign(self, given: CampaignValues) -> CampaignOutcomeData:
        """Record many tests of one day"""
        with self.writing(given["why"] or DEFAULT_REASON) as writer:
            new, opened = recording.record_campaign(
                writer, given["date"], given["kind"], given["results"], notify_failures=given["notify"]
            )
        return {"new": new, "notifications": [note.name for note in opened]}


class BypassSerializer(RecordSerializer):
    checks = {"start": not_in_future, "end": not_in_future}

    class Meta:
        model = Bypass


class Bypasses(Editable, Deletable):
    address = "bypasses"
    model = Bypass
    serializer = BypassSerializer
    related = ["tag"]
    filter_by = ["tag", "start", "end"]
    more_filters = SPELLS
    search_in = ["tag__key", "reason", "compensating_measure"]

    def save(self, writer: Writer, record: Bypass, values: dict[str, object], version: int | None) -> Bypass:
        return numbering.save_event(writer, record, values, version)


class DemandSerializer(RecordSerializer):
    checks = {"date": not_in_future}

    class Meta:
        model = Demand


class Demands(Editable, Deletable):
    address = "demands"
    model = Demand
    serializer = DemandSerializer
    related = ["sif"]
    filter_by = ["sif", "date", "kind"]
    search_in = ["sif__key", "outcome"]

    def save(self, writer: Writer, record: Demand, values: dict[str, object], version: int | None) -> Demand:
        return recording.save_demand(writer, record, values, version)

    def remove(self, writer: Writer, record: Demand, version: int) -> None:
        recording.delete_demand(writer, record, version)


class StandbySerializer(RecordSerializer):
    renamed = {"start": "standby_start", "end": "standby_end"}

    class Meta:
        model = Standby


class StandbySpells(Editable, Deletable):
    address = "standby"
    model = Standby
    serializer = StandbySerializer
    related = ["tag"]
    filter_by = ["tag", "start", "end"]
    more_filters = SPELLS
    search_in = ["tag__key", "reason"]
