import time

from sis_core.jobs import Queue, job
from tests.support.drills.apps import pause_at


@job("long-study", queue=Queue.STUDIES)
def long_study(run):
    pause_at("study")


@job("endless", queue=Queue.STUDIES, time_limit=1)
def endless(run):
    time.sleep(600)
