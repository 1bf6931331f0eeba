from sis_core.jobs import Queue, Run, job, periodic
from sis_exchange.reports import export_job, jobs  # noqa: F401  (registers their jobs)
from sis_exchange.services import undoing, uploads


@job("import", queue=Queue.FILES, time_limit=3600)
def process_upload(run: Run, upload: int, step: int, previewed: bool) -> None:
    uploads.process(upload, step, run.job.user, previewed, run.progress)


@job("undo", queue=Queue.FILES, time_limit=3600)
def undo_import(run: Run, upload: int, reason: str, remove_failures: bool) -> None:
    undoing.undo(run.job.user, upload, reason, remove_failures, run.progress)


@periodic(seconds=6 * 3600)
def tidy_uploads() -> None:
    uploads.tidy_uploads()
