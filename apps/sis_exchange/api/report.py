from datetime import date

from pydantic import BaseModel, Field

from sis_assessment import results
from sis_assessment.api import shapes
from sis_assessment.api.assessments import AsOf, GivenDay
from sis_assessment.services.assessing import outcome_of
from sis_core.api.fields import AnyField, Day
from sis_core.api.operations import operation
from sis_core.api.resources import InFacility
from sis_exchange.reports.writing import report_data


class Score(BaseModel):
    """Null stands for what the records cannot tell."""

    tests_on_time: int | None
    tests_late: int | None = Field(description="Due dates that passed without the test, deferred ones too.")
    share_on_time: float | None
    failed_tests: int
    du_failures: float
    expected_failures: float
    demands: int | None
    spurious_trips: int | None
    bypass_hours: float
    overruns: int
    deferrals: int
    signed_changes: int


class AreaScores(BaseModel):
    area: str
    key: str
    scores: Score
    year_before: Score


class SpanFigures(BaseModel):
    first: date
    last: date
    year_before_first: date
    year_before_last: date
    total: AreaScores
    areas: list[AreaScores]


class Report(shapes.Report):
    span: SpanFigures | None = Field(None, description="Only with `from`.")


class ReportQuery(AsOf):
    def get_fields(self) -> dict[str, AnyField]:
        first = Day(source="first", default=None, help_text="Adds the scorecard for the span from this day.")
        return super().get_fields() | {"from": first}


class GivenDays(GivenDay):
    first: date | None


class FacilityReport(InFacility):
    address = "report"
    topic = "Assessments"

    @operation("get", on_record=False, query=ReportQuery, returns=Report)
    def read(self, given: GivenDays) -> results.Report:
        """Calculate the report

        The assessment of the present data as of a day, as `sisfollow report --format json` gives it.
        """
        return report_data(outcome_of(self.facility, given["as_of"]), given["first"])
