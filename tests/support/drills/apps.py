import os
import time

from django.apps import AppConfig
from django.conf import settings
from django.db.models.signals import post_init, post_save

from sis_core.signals import inputs_changed


def pause_at(gate):
    """Waits while the folder of that name exists, and leaves this process's id in it."""
    folder = settings.DATA_FOLDER / "gates" / gate
    if folder.exists():
        (folder / str(os.getpid())).touch()
    while folder.exists():
        time.sleep(0.05)


def _written(**signal):
    pause_at("import")


def _assessed(**signal):
    pause_at("assessment")


def _part_read(instance, **signal):
    if instance.pk:
        pause_at("part")


class DrillsConfig(AppConfig):
    name = "tests.support.drills"

    def ready(self):
        inputs_changed.connect(_written)
        post_save.connect(_assessed, "sis_assessment.Assessment")
        post_init.connect(_part_read, "sis_studies.Part")
