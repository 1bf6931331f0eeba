from sis_core.errors import Refusal
from sis_core.services.writing import Writer
from sis_studies import selectors
from sis_studies.calculations.fits import Fit
from sis_studies.models import Calculation, Study
from sis_studies.services.studies import create_study, free_name
from sis_studies.starters import Start

_NOTES = "One device, new at the start of the mission. Check the voting, the test interval and the mission time."


def study_from_fit(writer: Writer, fit: Calculation) -> Study:
    state = selectors.state_of(fit)
    if not isinstance(state.kind, Fit) or state.outcome is None:
        raise Refusal(f"{fit} is not a finished fit.")
    cases = state.kind.cases(state.outcome.result)
    return create_study(writer, Start(name=free_name(writer, fit.title), cases=cases, origin=fit.title, notes=_NOTES))
