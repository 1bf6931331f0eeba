"""Starting a calculation, running its parts, and stopping it.

The steps are shared out among a few jobs. Each stores its steps' results once; whichever finds all parts done
combines them. So the outcome is the same however many parts there are, in any order, and if one runs twice.
"""

import math
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any, cast

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from sis_core import jobs
from sis_core.errors import Refusal
from sis_core.jobs import Run
from sis_core.models import Job
from sis_core.services.writing import Writer
from sis_reliability.exploring import parameters_of
from sis_reliability.fitting import FitError
from sis_reliability.model import ModelError
from sis_reliability.version import __version__
from sis_studies.calculations import STUDY_KINDS, Kind, StudyKind
from sis_studies.calculations.inputs import StudyInputs
from sis_studies.cases import as_text, in_words, labels
from sis_studies.models import Calculation, Contents, Outcome, Part, Study
from sis_studies.selectors import state_of

JOB = "study_part"
MOST_PARTS = 8
#: Less work than this is not worth a job of its own.
LEAST_PART_SECONDS = 2
MOST_PART_SECONDS = 1800


def prepare(study: Study, kind: str, options: Mapping[str, object], case: int = 0) -> StudyKind:
    """Checks a request outside any transaction, and gives the calculation ready to be started.

    `options` are the fields of that kind's form.
    """
    if kind not in STUDY_KINDS:
        raise ValidationError({"kind": f"Expected one of {', '.join(STUDY_KINDS)}."})
    if not 0 <= case < len(study.cases):
        raise ValidationError({"case": f"Expected a number from 0 to {len(study.cases) - 1}."})
    form = STUDY_KINDS[kind].options(options, case=study.cases[case], target=study.target)
    if form.obstacle:
        raise Refusal(form.obstacle)
    if not form.is_valid():
        raise ValidationError(form.errors.as_data())
    chosen = [case]
    if form.cleaned_data.get("all_cases"):
        parameter = form.cleaned_data["parameter"]
        chosen += [n for n, each in enumerate(study.cases) if n != case and parameter in parameters_of(each)]
    names = labels(study.cases)
    cases = {"cases": [study.cases[n] for n in chosen], "names": [names[n] for n in chosen]}
    prepared = STUDY_KINDS[kind](cast(StudyInputs, form.cleaned_data | cases))
    try:
        prepared.check_work()
    except ModelError as error:
        raise Refusal(f"{in_words(error)} Take fewer, or make the model smaller.") from None
    if prepared.seconds() > MOST_PART_SECONDS * min(prepared.steps, MOST_PARTS):
        raise Refusal("This would take hours. Take fewer points or a narrower range, or make the model smaller.")
    return prepared


def start_calculation(
    writer: Writer, prepared: Kind, study: Study | None = None, parts: int | None = None
) -> Calculation:
    """Stores a calculation and queues its parts.

    `prepared` comes from `prepare`, or for a fit from `fit_inputs`.
    """
    inputs = Contents.objects.create(facility=writer.facility, text=as_text(prepared.inputs))
    if study:
        study = writer.current(study)
    calculation = writer.create(
        Calculation(study=study, kind=prepared.key, title=prepared.title()[:200], inputs=inputs)
    )
    wanted = parts or math.ceil(prepared.seconds() / LEAST_PART_SECONDS) or 1
    count = min(wanted, MOST_PARTS, prepared.steps)
    for first, stop in pairwise(prepared.steps * number // count for number in range(count + 1)):
        _queue(writer, Part.objects.create(calculation=calculation, first=first, stop=stop))
    return calculation


def cancel_calculation(writer: Writer, calculation: Calculation) -> None:
    """Stops a calculation's jobs, keeping the finished parts. Whoever started it may, and an SIS responsible."""
    for job in _open_jobs(writer.current(calculation)):
        jobs.cancel(writer.user, job)


def resume_calculation(writer: Writer, calculation: Calculation) -> None:
    """Queues again what was cancelled, failed or lost."""
    if Outcome.objects.filter(calculation=writer.current(calculation)).exists():
        return
    parts = list(calculation.parts.select_related("job"))
    unfinished = [part for part in parts if part.results is None]
    # With every part done, one is run again to combine them.
    for part in unfinished or parts[:1]:
        if not (part.job and part.job.is_open):
            _queue(writer, part)


def delete_calculation(writer: Writer, calculation: Calculation, *, version: int | None = None) -> None:
    for job in _open_jobs(calculation):
        jobs.cancel(None, job)
    writer.delete(calculation, version=version)


def run_part(run: Run, part_id: int) -> None:
    """Runs and stores one part's steps, and combines all parts if it is the last to be done."""
    part = Part.objects.filter(pk=part_id).select_related("calculation__inputs").first()
    if part is None:  # deleted meanwhile
        return
    kind = state_of(part.calculation).kind
    if part.results is None:
        try:
            results = _run_steps(run, kind, range(part.first, part.stop))
        except (ModelError, FitError) as error:
            for job in _open_jobs(part.calculation):
                if job.pk != run.job.pk:
                    jobs.cancel(None, job)
            reason = in_words(error) if isinstance(error, ModelError) else f"It cannot be fitted: {error}."
            raise Refusal(reason) from None
        Part.objects.filter(pk=part_id, results__isnull=True).update(results=results)
    _finish(part.calculation, kind)


def _run_steps(run: Run, kind: Kind, steps: range) -> list[Any]:
    results: list[Any] = []

    def report(so_far: list[Any] | None, share: float) -> None:
        run.progress((len(results) + share) / len(steps), result=so_far)

    for step in steps:
        progress = partial(report, list(results) if kind.converges else None)
        progress(0)
        results.append(kind.run(step, progress))
    return results


def _finish(calculation: Calculation, kind: Kind) -> None:
    """Stores the outcome if every part has its results."""
    parts = Part.objects.filter(calculation=calculation)
    if parts.filter(results__isnull=True).exists():
        return
    stored = list(parts.values_list("results", flat=True))
    if not stored:  # deleted meanwhile
        return
    result = kind.combine([each for results in stored for each in results or ()])
    outcome = {"result": result, "answer": kind.present(result).answer, "software_version": __version__}
    try:
        with transaction.atomic():
            Outcome.objects.get_or_create(calculation=calculation, defaults=outcome)
    except IntegrityError:  # deleted meanwhile
        return


def _queue(writer: Writer, part: Part) -> None:
    title = part.calculation.title
    part.job = jobs.enqueue(JOB, title, facility=writer.facility, user=writer.user, arguments={"part": part.pk})
    part.save(update_fields=["job"])


def _open_jobs(calculation: Calculation) -> list[Job]:
    own = Part.objects.filter(calculation=calculation).values("job")
    return list(Job.objects.filter(pk__in=own, state__in=Job.OPEN).defer("result"))
