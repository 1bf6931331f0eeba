"""The kinds of job, and the chores that come round by the clock."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Any, TypeVar

from django.utils.module_loading import autodiscover_modules

F = TypeVar("F", bound=Callable[..., Any])

# Chores have a Celery queue to themselves, where no job can hold up the sweeper.
CHORES_QUEUE = "chores"
USUAL_TIME_LIMIT = 1800


class Queue(StrEnum):
    """The queues of jobs.

    Each has workers of its own, so that a long simulation or import never holds up an assessment.
    """

    ASSESSMENTS = "assessments"
    FILES = "files"
    STUDIES = "studies"
    TRENDS = "trends"


@dataclass(frozen=True)
class JobKind:
    handler: Callable[..., Any]
    queue: Queue
    time_limit: int  # seconds


@dataclass(frozen=True)
class Chore:
    run: Callable[[], Any]
    seconds: int


_kinds: dict[str, JobKind] = {}
_chores: dict[str, Chore] = {}


def job(name: str, *, queue: Queue, time_limit: int = USUAL_TIME_LIMIT) -> Callable[[F], F]:
    """Registers the handler of a kind of job.

    It gets a `Run` and the job's arguments, and what it returns is stored as JSON.
    """

    def register(handler: F) -> F:
        _kinds[name] = JobKind(handler, queue, time_limit)
        return handler

    return register


def periodic(seconds: int) -> Callable[[F], F]:
    """Registers a chore that runs every so many seconds. It must be quick: anything long, it queues as a job."""

    def register(function: F) -> F:
        _chores[f"{function.__module__}.{function.__name__}"] = Chore(function, seconds)
        return function

    return register


@cache
def _discover() -> None:
    autodiscover_modules("tasks")


def kind_of(name: str) -> JobKind:
    _discover()
    return _kinds[name]


def time_limit_of(name: str) -> int:
    """Gives the seconds that a kind of job may run. A kind that only another version knew gets the usual limit."""
    _discover()
    return _kinds[name].time_limit if name in _kinds else USUAL_TIME_LIMIT


def chores() -> dict[str, Chore]:
    _discover()
    return _chores
