from datetime import date
from typing import TypedDict

from sis_assessment import results
from sis_assessment.api.shapes import Report
from sis_assessment.services.assessing import outcome_of
from sis_core.api.fields import Day, Strict
from sis_core.api.operations import operation
from sis_core.api.resources import InFacility


class AsOf(Strict):
    as_of = Day(default=None, help_text="Default: today.")


class GivenDay(TypedDict):
    as_of: date | None


class FacilityReport(InFacility):
    address = "report"
    topic = "Assessments"

    @operation("get", on_record=False, query=AsOf, returns=Report)
    def read(self, given: GivenDay) -> results.Report:
        """Calculate the report

        The assessment of the present data as of a day, as `sisfollow report --format json` gives it.
        """
        return outcome_of(self.facility, given["as_of"]).report()
