import json

from sis_core.jobs import Queue, Run, job
from sis_studies.presenting.live import Preview
from sis_studies.services import calculations, previews


@job(calculations.JOB, queue=Queue.STUDIES, time_limit=2 * calculations.MOST_PART_SECONDS)
def study_part(run: Run, part: int) -> None:
    calculations.run_part(run, part)


@job(previews.JOB, queue=Queue.STUDIES, time_limit=previews.MOST_SECONDS)
def study_preview(run: Run, text: str) -> dict[str, object]:
    return Preview(**json.loads(text)).sheet(run.progress).as_json()
