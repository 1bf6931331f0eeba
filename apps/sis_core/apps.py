from django.apps import AppConfig


class CoreConfig(AppConfig):
    name = "sis_core"

    def ready(self) -> None:
        from sis_core.services import sign_ins  # noqa: F401  (connects its receivers)
