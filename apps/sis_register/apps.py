from django.apps import AppConfig

from sis_core.signals import about_to_write


class RegisterConfig(AppConfig):
    name = "sis_register"

    def ready(self) -> None:
        from sis_register.dating.modifying import DATED, start_dating
        from sis_register.dating.replacing import start_replacing
        from sis_register.models import Replacement
        from sis_register.sign_off.watching import WATCHED, start_watching

        for dated in DATED:
            about_to_write.connect(start_dating, sender=dated)
        about_to_write.connect(start_replacing, sender=Replacement)
        for model in WATCHED:
            about_to_write.connect(start_watching, sender=model)
