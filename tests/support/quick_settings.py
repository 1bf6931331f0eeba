"""The product's settings, with passwords that take no time to hash. Those in stored backups still open."""

from django.conf import global_settings

from sisfollow.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher", *global_settings.PASSWORD_HASHERS]
