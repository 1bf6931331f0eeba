import itertools
import time

import numpy as np

from sis_core.jobs import Queue, job
from tests.support.drills.apps import pause_at


@job("long-study", queue=Queue.STUDIES)
def long_study(run):
    pause_at("study")


@job("endless", queue=Queue.STUDIES, time_limit=1)
def endless(run):
    time.sleep(600)


@job("one-long-call", queue=Queue.STUDIES)
def one_long_call(run):
    """Hours in one numpy call that reports nothing and lets no other thread of the process run."""
    pause_at("call")
    np.fromiter(itertools.compress(itertools.repeat(1), itertools.repeat(False, 10**13)), float)


@job("obedient", queue=Queue.STUDIES)
def obedient(run):
    while True:
        run.progress(0.5)
        time.sleep(0.05)
