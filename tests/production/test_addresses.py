"""The addresses of services, as administrators write them."""

import random
import string
import traceback
from urllib.parse import quote

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.views.debug import get_default_exception_reporter_filter
from kombu.utils.url import parse_url

from sisfollow import services


@pytest.fixture
def read(monkeypatch):
    def address(text, password=""):
        monkeypatch.setenv("ADDRESS", text)
        monkeypatch.setenv("ITS_PASSWORD", password)
        return services.address("ADDRESS", "ITS_PASSWORD", "postgres", "redis", "smtp")

    return address


@pytest.mark.parametrize(
    ("start", "end", "password_of"),
    [
        ("postgres://user", "@localhost:5432/db", lambda url: services.database(url)["PASSWORD"]),
        ("redis://", "@localhost:6379/0", lambda url: parse_url(services.broker(url, "").url)["password"]),
        ("smtp://user", "@localhost:25", lambda url: services.mail(url)["EMAIL_HOST_PASSWORD"]),
    ],
)
def test_any_password_arrives_whole_or_is_refused_unseen(read, start, end, password_of):
    chance = random.Random(1)
    for _ in range(300):
        password = "hidden".join(chance.choices(string.punctuation + " ø℀1", k=4))
        assert password_of(read(start + end, password)) == password
        assert password_of(read(f"{start}:{quote(password, safe='')}{end}")) == password
        try:
            assert password_of(read(f"{start}:{password}{end}")) == password
        except ImproperlyConfigured as error:
            assert "@" in password and "hidden" not in "".join(traceback.format_exception(error))


@pytest.mark.parametrize(
    "text",
    [
        "postgres:///db?host=/run/postgresql",
        "postgres://user@%2Frun%2Fpostgresql/db",
        "postgres://user:word@//run/postgresql/db",
        "postgres://user:word@[::1]:5432/db?sslmode=require",
        "postgres://user:word@one:5432,two:5433/db",
        "postgres://localhost:5432/db?user=name@company",
    ],
)
def test_a_sound_address_is_left_as_it_is(read, text):
    assert read(text) == text


@pytest.mark.parametrize(
    ("url", "port", "starts_with_tls", "asks_for_tls"),
    [
        ("smtps://host:465", 465, True, False),
        ("smtps://host", 465, True, False),
        ("smtp+tls://host:465", 465, True, False),
        ("smtps://host:587", 587, False, True),
        ("smtp+tls://host:1025", 1025, False, True),
        ("smtp://host:25", 25, False, False),
    ],
)
def test_mail_speaks_what_the_port_speaks(url, port, starts_with_tls, asks_for_tls):
    mail = {"EMAIL_USE_SSL": False, "EMAIL_USE_TLS": False} | services.mail(url)
    assert (mail["EMAIL_PORT"], mail["EMAIL_USE_SSL"], mail["EMAIL_USE_TLS"]) == (port, starts_with_tls, asks_for_tls)


def test_the_debug_pages_show_no_address(settings):
    settings.DATABASE_URL = settings.REDIS_URL = settings.CELERY_BROKER_URL = "redis://:unseen@localhost"
    assert "unseen" not in str(get_default_exception_reporter_filter().get_safe_settings())
