"""The product's settings, kept away from the user's own data and services."""

import atexit
import os
import shutil
import tempfile

_home = tempfile.mkdtemp(prefix="sisfollow-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("SISFOLLOW_")] + ["REDIS_URL", "EMAIL_URL"]:
    os.environ.pop(_name, None)
os.environ["SISFOLLOW_HOME"] = _home
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")

import sisfollow.celery  # noqa: E402, F401
from sisfollow.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # spares each test client a walk through the static files
