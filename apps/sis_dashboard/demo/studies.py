"""A few saved studies in each facility. The workers do their calculations once the demo is running."""

from typing import NamedTuple

from sis_core.dates import today
from sis_core.services.writing import Writer
from sis_register.models import Group
from sis_studies.fit_inputs import lifetimes_of_group
from sis_studies.services.calculations import prepare, start_calculation
from sis_studies.services.studies import create_study
from sis_studies.starters import TEMPLATES

_CHANNEL = "subsystems[0].channel"
_HEAT_MAP = {"parameter": f"{_CHANNEL}.modes[0].rate", "low": 1e-6, "high": 2e-5, "y_parameter": "all.repair_time"}


class _Study(NamedTuple):
    template: str
    case: int  # the one that the calculations are about
    calculations: dict[str, dict[str, object]]  # the options of each, by its kind


_STUDIES = {
    "NORTH": [
        _Study(
            "shear-ram-wear", 2, {"best-interval": {"parameter": f"{_CHANNEL}.tests.monthly.interval"}, "tornado": {}}
        ),
        _Study("electric-valve-repairs", 0, {"simulation": {"runs": 200_000}}),
    ],
    "COAST": [
        _Study(
            "hipps-strategies-1oo1",
            0,
            {
                "heat-map": _HEAT_MAP,
                "longest-delay": {"parameter": "all.repair_time"},
                "best-placement": {"test": "0:proof"},
                "band-exit": {},
            },
        ),
        _Study(
            "hipps-partial-tests", 1, {"sweep": {"parameter": f"{_CHANNEL}.tests.partial.interval", "all_cases": True}}
        ),
    ],
}


def add_studies(writer: Writer) -> None:
    for template, case, calculations in _STUDIES.get(writer.facility.code, []):
        study = create_study(writer, TEMPLATES[template].start())
        for kind, options in calculations.items():
            start_calculation(writer, prepare(study, kind, options, case), study)
    valves = Group.objects.get(facility=writer.facility, name="ESV")
    start_calculation(writer, lifetimes_of_group(valves, today()))
