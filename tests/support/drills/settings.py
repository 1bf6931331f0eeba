from tests.support.quick_settings import *  # noqa: F403

INSTALLED_APPS = [*INSTALLED_APPS, "tests.support.drills"]  # noqa: F405
