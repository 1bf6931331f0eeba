import gc
from typing import Any

from django.apps import AppConfig

from sis_core.signals import inputs_changed


class AssessmentConfig(AppConfig):
    name = "sis_assessment"

    def ready(self) -> None:
        inputs_changed.connect(_assess_again)
        # For commands and jobs, which build large things without cycles. A web process sets its own in `warm_up`.
        gc.set_threshold(100_000, 20, 20)


def _assess_again(facility: Any, tags: set[int] | None = None, **signal: Any) -> None:
    """Queues an assessment after a change, and notes the tags if only their events changed."""
    from sis_assessment.models import EventChange
    from sis_assessment.services.assessing import request_assessment

    if tags:
        EventChange.objects.create(facility=facility, revision=facility.revision, tags=sorted(tags))
    request_assessment(facility)
