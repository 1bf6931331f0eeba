from django.apps import AppConfig

from sis_core.signals import about_to_write


class RegisterConfig(AppConfig):
    name = "sis_register"

    def ready(self) -> None:
        from sis_register.sign_off.watching import WATCHED, start_watching

        for model in WATCHED:
            about_to_write.connect(start_watching, sender=model)
