"""Reading studies, and how far their calculations have come."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Prefetch, QuerySet

from sis_assessment.selectors import standing
from sis_assessment.views.sif import modelled_or_refused
from sis_core.errors import Refusal
from sis_core.models import Job
from sis_register.modelling import model_file
from sis_register.models import Sif
from sis_reliability.exploring import seconds_for
from sis_reliability.model import parse_model
from sis_studies.calculations import KINDS, Kind
from sis_studies.cases import checked, labels
from sis_studies.models import Calculation, Outcome, Part, Study
from sis_studies.presenting.live import Preview
from sis_studies.presenting.remarks import Remarks, remarks_on
from sis_studies.presenting.sheet import Sheet, Table
from sis_studies.starters import Start

#: The exact work that an export or a snapshot does while the user waits.
_MOST_SECONDS = 10


@dataclass
class State:
    """Where a calculation stands."""

    calculation: Calculation
    parts: list[Part]
    outcome: Outcome | None

    @cached_property
    def kind(self) -> Kind:
        return KINDS[self.calculation.kind](self.calculation.inputs.data)

    @property
    def _jobs(self) -> list[Job]:
        return [part.job for part in self.parts if part.job]

    @property
    def state(self) -> str:
        """Gives the state of the whole calculation, as one of a job's states."""
        states = {job.state for job in self._jobs}
        if self.outcome:
            return Job.State.DONE
        if states.intersection(Job.OPEN):
            return Job.State.QUEUED if states == {Job.State.QUEUED} else Job.State.RUNNING
        return Job.State.FAILED if Job.State.FAILED in states else Job.State.CANCELLED

    @property
    def is_open(self) -> bool:
        return self.state in Job.OPEN

    @property
    def message(self) -> str:
        running = f": {100 * self.progress:.0f} %" if self.state == Job.State.RUNNING else ""
        return f"{Job.State(self.state).label}{running}"

    @property
    def problem(self) -> str:
        return next((job.message for job in self._jobs if job.state == Job.State.FAILED and not self.outcome), "")

    @property
    def progress(self) -> float:
        if self.outcome:
            return 1
        done = sum((part.stop - part.first) * (part.job.progress if part.job else 0) for part in self.parts)
        return done / self.parts[-1].stop

    @property
    def outdated(self) -> bool:
        """Says whether a case that it was made on has been changed or removed since."""
        study = self.calculation.study
        if study is None:
            return False
        now = [case | {"name": None} for case in study.cases]
        return any(case | {"name": None} not in now for case in self.calculation.inputs.data["cases"])

    @cached_property
    def result(self) -> Mapping[str, object] | None:
        """Gives the stored result, whose keys depend on the kind; before that, a simulation's from its runs so far."""
        if self.outcome:
            return self.outcome.result
        if not self.kind.converges:
            return None
        steps: list[object] = []
        for done, so_far in self.calculation.parts.values_list("results", "job__result"):
            steps += done or so_far or []
        return self.kind.combine(steps) or None

    @cached_property
    def sheet(self) -> Sheet | None:
        if not self.result:
            return None
        sheet = self.kind.present(self.result)
        sheet.warnings = [*sheet.warnings, *self.kind.caveats()]
        return sheet


def with_states(calculations: QuerySet[Calculation]) -> QuerySet[Calculation]:
    """Gives the calculations with all that `state_of` reads, fetched in a fixed number of queries."""
    outcomes = Outcome.objects.defer("result")
    # The outcome is read after the jobs, so that one which ends in between is not taken for cancelled.
    return calculations.prefetch_related(Prefetch("parts", _parts()), Prefetch("outcome", outcomes))


def state_of(calculation: Calculation) -> State:
    if "parts" not in getattr(calculation, "_prefetched_objects_cache", {}):
        parts = list(_parts().filter(calculation=calculation))
        return State(calculation, parts, Outcome.objects.filter(calculation=calculation).first())
    return State(calculation, list(calculation.parts.all()), getattr(calculation, "outcome", None))


def _parts() -> QuerySet[Part]:
    return Part.objects.select_related("job").defer("results", "job__result")


def calculations_of(study: Study) -> list[State]:
    """Gives the state of each of a study's calculations, newest first."""
    found = list(with_states(study.calculations.select_related("inputs", "created_in").order_by("-pk")))
    for calculation in found:
        calculation.facility = study.facility
    return [state_of(calculation) for calculation in found]


def averages(study: Study) -> Table:
    """Builds a table of each case's exact PFDavg; a case too large to wait for says so."""
    rows = []
    left = float(_MOST_SECONDS)
    for name, case in zip(labels(study.cases), study.cases, strict=True):
        seconds = seconds_for(parse_model(case))
        if seconds > left:
            rows.append([f"{name}. It is too large to evaluate here; open it in the study.", None, None, None, None])
        else:
            left -= seconds
            rows += Preview([case | {"name": name}], study.target).averages().rows
    table = Preview([]).averages()
    table.rows = rows
    return table


def remarks(study: Study) -> list[Remarks]:
    """Gives each case's spurious trip rate and warnings."""
    return [remarks_on(name, parse_model(case)) for name, case in zip(labels(study.cases), study.cases, strict=True)]


def start_from_sif(sif: Sif) -> Start:
    """Starts a study from the two models behind the SIF's page, as of the latest assessment."""
    assessed = modelled_or_refused(standing(sif.facility), sif)
    cases = [model_file(assessed.operational, "In operation"), model_file(assessed.design, "As designed")]
    origin = f"{sif}, as assessed on {assessed.result.assessment.as_of}"
    if assessed.standing.stale:
        origin += ", before the latest changes"
    notes = "This SIF is judged by PFH, which a study does not show." if sif.judged_by_pfh else ""
    target = None if sif.judged_by_pfh else sif.requirement
    return Start(name=f"{sif.name[:90]} what-if", cases=checked(cases), target=target, origin=origin, notes=notes)


def start_from_studies(studies: list[Study]) -> Start:
    """Starts a study that holds the cases of all these studies, to be compared."""
    if len(studies) < 2:
        raise Refusal("Choose at least two studies to compare.")
    cases = [
        case | {"name": f"{study}: {name}"[:500]}
        for study in studies
        for name, case in zip(labels(study.cases), study.cases, strict=True)
    ]
    targets = {study.target for study in studies}
    shared_target = targets.pop() if len(targets) == 1 else None
    names = ", ".join(map(str, studies))
    return Start(name="Comparison", cases=checked(cases), target=shared_target, origin=f"The cases of {names}")
