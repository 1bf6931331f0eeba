"""The Celery app: `celery -A sisfollow worker` and `celery -A sisfollow beat`."""

import os
import sys
from typing import Any

from celery import Celery, signals

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sisfollow.settings")

app = Celery("sisfollow")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
app.autodiscover_tasks()


@signals.setup_logging.connect
def _keep_our_logging(**signal: Any) -> None:
    """Does nothing: with a receiver here, Celery leaves the logging of the settings alone."""


@signals.celeryd_init.connect
@signals.beat_init.connect
def _prepare(**signal: Any) -> None:
    import django
    from django.conf import settings

    django.setup()
    if not settings.REDIS_URL:
        sys.exit("sisfollow: Celery needs REDIS_URL. Without Redis, `sisfollow serve` runs the jobs itself.")

    from sis_core.jobs.celery_parts import CancelWatch
    from sis_core.jobs.running import give_way
    from sis_core.serving import prepare_process

    prepare_process()
    app.steps["consumer"].add(CancelWatch)
    give_way(signal.get("options", {}).get("queues") or ())
