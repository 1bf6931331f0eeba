"""With a real Redis and no workers."""

import signal
from datetime import timedelta

import pytest
from django.utils import timezone

from sis_core.jobs import Queue, broker, queueing
from sis_core.jobs.celery_parts import ChoreScheduler
from sis_core.jobs.registry import CHORES_QUEUE, chores
from sis_core.models import Job
from sisfollow.celery import app


@pytest.fixture
def messages(db, redis, settings, monkeypatch):
    settings.REDIS_URL = redis.url
    monkeypatch.setenv("CELERY_BROKER_WRITE_URL", redis.url)
    monkeypatch.setattr(broker, "_paused_until", 0.0)
    redis.client.flushall()
    return lambda: redis.client.llen("studies")


def sweep_later():
    Job.objects.update(created_at=timezone.now() - timedelta(minutes=1))
    queueing.sweep()


def test_a_job_is_announced_when_it_is_committed(messages, queued, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        queued()
        assert messages() == 0
    assert messages() == 1


def test_lost_messages_are_replaced_and_never_pile_up(messages, queued, redis):
    for _ in range(3):
        queued()
    for _ in range(4):
        sweep_later()
        assert messages() == 3
    redis.client.lpop("studies", 2)
    sweep_later()
    assert messages() == 3


def test_a_frozen_redis_is_waited_for_once(messages, queued, redis, caplog, django_capture_on_commit_callbacks):
    redis.process.send_signal(signal.SIGSTOP)
    try:
        with django_capture_on_commit_callbacks(execute=True):
            for _ in range(20):
                queued()
    finally:
        redis.process.send_signal(signal.SIGCONT)
    assert caplog.text.count("Redis cannot be reached") == 1
    sweep_later()
    assert messages() == 20


def test_beat_sends_every_chore_to_a_queue_that_no_job_uses():
    schedule = ChoreScheduler(app).schedule
    assert {"sis_core.tasks.sweep", "sis_assessment.tasks.assess_what_is_stale"} <= set(schedule) == set(chores())
    assert all(entry.options["queue"] == CHORES_QUEUE and entry.is_due().is_due for entry in schedule.values())
    assert sorted(app.conf.task_queues) == sorted([*Queue, CHORES_QUEUE])
