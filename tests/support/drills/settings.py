from sisfollow.settings import *  # noqa: F403

INSTALLED_APPS = [*INSTALLED_APPS, "tests.support.drills"]  # noqa: F405
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
