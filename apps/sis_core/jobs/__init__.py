"""Background work. An app declares it in its `tasks` module, and services queue it:

    @job("assess", queue=Queue.ASSESSMENTS)
    def assess(run: Run, as_of: str) -> dict: ...

    enqueue("assess", "Assessment", facility=facility, arguments={"as_of": "2025-12-31"})

A job may run twice, after a crash. Its handler must make that harmless.
"""

from sis_core.jobs.queueing import cancel, enqueue
from sis_core.jobs.registry import Queue, job, periodic
from sis_core.jobs.running import Run, run_pending

__all__ = ["Queue", "Run", "cancel", "enqueue", "job", "periodic", "run_pending"]
