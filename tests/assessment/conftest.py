from datetime import date

import pytest

from sis_assessment.services.assessing import outcome_of


class Report(dict):
    def group(self, name):
        return next(each for each in self["groups"] if each["group"] == name)

    def sif(self, name):
        return next(each for each in self["sifs"] if each["sif"] == name)


@pytest.fixture
def report(facility):
    """report("2020-12-31") is the test facility's, as of that day."""
    return lambda day: Report(outcome_of(facility, date.fromisoformat(day)).report())
