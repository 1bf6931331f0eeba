import pytest

from sis_core.jobs import Queue, enqueue, registry
from sis_core.jobs.registry import JobKind


@pytest.fixture
def queued(monkeypatch):
    """queued(handler) is a waiting job that runs it."""

    def make(handler=lambda run: None, **options):
        monkeypatch.setitem(registry._kinds, "trial", JobKind(handler, Queue.STUDIES, 60))
        return enqueue("trial", "Trial", **options)

    return make
