from typing import Any

from django.apps import AppConfig

from sis_core.signals import inputs_changed


class AssessmentConfig(AppConfig):
    name = "sis_assessment"

    def ready(self) -> None:
        inputs_changed.connect(_assess_again)


def _assess_again(facility: Any, **signal: Any) -> None:
    from sis_assessment.services.assessing import request_assessment

    request_assessment(facility)
