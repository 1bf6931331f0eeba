import os
import time
from contextlib import suppress
from datetime import timedelta

import pytest
from django.db import OperationalError, transaction
from django.utils import timezone

from sis_core import tasks
from sis_core.errors import Forbidden, Refusal
from sis_core.jobs import cancel, queueing, registry, run_pending, running
from sis_core.jobs.registry import Chore
from sis_core.models import Job
from tests.support.installation import wait_for

pytestmark = pytest.mark.django_db


def stored(job):
    return Job.objects.get(pk=job.pk)


def change(job, **values):
    Job.objects.filter(pk=job.pk).update(**values)


def ago(seconds):
    return timezone.now() - timedelta(seconds=seconds)


def test_a_job_runs_once_however_often_it_is_announced(queued):
    calls = []
    job = queued(lambda run, n: calls.append(n) or {"twice": 2 * n}, arguments={"n": 4})
    tasks.run_job(job.pk)
    tasks.run_job(job.pk)
    assert (calls, stored(job).state, stored(job).result) == ([4], "done", {"twice": 8})


def test_a_job_exists_only_if_its_transaction_commits(queued):
    with suppress(Refusal), transaction.atomic():
        queued()
        raise Refusal
    assert not Job.objects.exists()


def test_a_subject_waits_once_but_is_queued_again_behind_a_running_job(queued):
    first = queued(subject="same")
    assert queued(subject="same") == first
    change(first, state="running")
    assert queued(subject="same") != first


@pytest.mark.parametrize(
    ("error", "message"), [(Refusal("No such\0 tag."), "No such tag."), (KeyError("inner"), "An error in sisfollow")]
)
def test_a_failure_is_stored_in_words_for_the_user(queued, error, message):
    def handler(run):
        raise error

    job = queued(handler)
    run_pending()
    assert stored(job).state == "failed" and stored(job).message.startswith(message)


def test_a_kind_that_this_version_lacks_fails_and_holds_up_nothing(queued):
    old, new = queued(), queued()
    change(old, kind="forgotten")
    run_pending()
    assert (stored(old).state, stored(new).state) == ("failed", "done")


def test_the_sweeper_looks_twice_before_it_requeues(queued):
    silent, alive = queued(), queued()
    change(silent, state="running", attempts=1, heartbeat_at=ago(60))
    change(alive, state="running", attempts=1, heartbeat_at=ago(1))
    queueing.sweep()
    assert stored(silent).state == "running"
    change(silent, suspected_at=stored(silent).suspected_at - timedelta(seconds=10))
    queueing.sweep()
    assert (stored(silent).state, stored(alive).state) == ("queued", "running")


def test_a_job_that_keeps_killing_its_worker_is_given_up_but_restarts_do_not_count(queued):
    job = queued()
    change(job, state="running", attempts=3)
    queueing.hand_back(Job.objects.all())
    assert (stored(job).state, stored(job).attempts) == ("queued", 2)
    change(job, state="running", attempts=3)
    queueing.requeue(Job.objects.all())
    assert stored(job).state == "failed" and "stopped 3 times" in stored(job).message


def test_a_run_that_was_replaced_stores_nothing(queued):
    job = queued(lambda run: change(run.job, attempts=2) or "late")
    running.run_job(job.pk)
    assert (stored(job).state, stored(job).result) == ("running", None)


def test_only_its_owner_or_an_sis_responsible_cancels(queued, users, facility):
    job = queued(facility=facility, user=users["viewer"])
    with pytest.raises(Forbidden):
        cancel(users["operator"], job)
    cancel(users["responsible"], job)
    running.run_job(job.pk)
    assert stored(job).state == "cancelled"


def test_only_a_cancelled_job_that_is_held_past_the_grace_costs_its_worker(queued):
    ended = queued(lambda run: cancel(None, run.job))
    run_pending()
    held, just_cancelled = queued(), queued()
    worker = running.worker_name(os.getpid())
    change(ended, finished_at=ago(60))
    change(held, state="cancelled", worker=worker, finished_at=ago(60))
    change(just_cancelled, state="cancelled", worker=worker, finished_at=ago(-60))
    assert list(queueing.overstaying(worker)) == [held]
    assert not queueing.overstaying("another:1")


def test_finished_jobs_are_deleted_after_thirty_days(queued):
    old, waiting = queued(), queued()
    change(old, state="done", finished_at=ago(31 * 86400))
    change(waiting, created_at=ago(31 * 86400))
    tasks.tidy()
    assert list(Job.objects.all()) == [waiting]


@pytest.mark.django_db(transaction=True)
def test_progress_is_seen_meanwhile_and_cancelling_stops_the_job(queued):
    seen = []

    def handler(run):
        run.progress(0.1, result=object())  # cannot be stored, and must not end the heartbeat
        wait_for(lambda: not run._unsaved)
        run.progress(0.25, result={"so far": 1})
        run.progress(0.5, "Halfway")
        seen.append(wait_for(lambda: Job.objects.filter(progress=0.5).values_list("message", "result").first()))
        cancel(None, run.job)
        for _ in range(600):
            run.progress(0.6)
            time.sleep(0.05)
        seen.append("ran on")

    job = queued(handler)
    run_pending()
    assert (seen, stored(job).state) == ([("Halfway", {"so far": 1})], "cancelled")


@pytest.mark.django_db(transaction=True)
def test_a_job_that_lost_the_database_runs_again(queued):
    def handler(run):
        if run.job.attempts == 1:
            raise OperationalError("database is locked")

    job = queued(handler)
    run_pending()
    assert (stored(job).state, stored(job).attempts) == ("done", 2)


@pytest.mark.django_db(transaction=True)
def test_a_chore_that_fails_is_logged_and_does_not_raise(monkeypatch, caplog):
    monkeypatch.setitem(registry.chores(), "broken", Chore(lambda: 1 / 0, 5))
    running.run_chore("broken")
    assert "The chore broken failed: division by zero" in caplog.text
