from django.apps import AppConfig

from sis_core.signals import about_to_write


class EventsConfig(AppConfig):
    name = "sis_events"

    def ready(self) -> None:
        from sis_events.services.correcting import watch_limits
        from sis_register.models import Modification, Tag

        for model in (Tag, Modification):
            about_to_write.connect(watch_limits, sender=model)
