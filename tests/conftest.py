import gc
import os
import shutil
import sqlite3
from contextlib import closing

import pytest
from django.db import connection
from django.test import Client

from tests.support.installation import QuickInstallation
from tests.support.migrated import migrated_database
from tests.support.services import Postgres, Redis, program

# Started first, so that no process is left alone with one of them at the end.
SLOW = [
    "every_route",
    "generated_requests",
    "faults_composed",
    "test_moving",
    "browser/",
    "production/",
    "reliability/",
]
RULES = [
    "assessment/test_ageing",
    "assessment/test_architectures",
    "assessment/test_as_operated",
    "assessment/test_concerns",
    "assessment/test_counting",
    "assessment/test_failed_tests",
    "assessment/test_sif_models",
    "assessment/test_status",
    "changes/test_objections",
    "changes/test_plan_",
    "changes/test_stops",
]
STARTS_PROCESSES = {"installation", "chromium", "postgres", "redis"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`-m database` selects the tests that scripts/test runs a second time, on PostgreSQL."""
    items.sort(key=lambda item: next((n for n, part in enumerate(SLOW) if part in item.nodeid), len(SLOW)))
    for item in items:
        if item.get_closest_marker("django_db") or {"db", "transactional_db"} & set(item.fixturenames):
            item.add_marker("database")
        if any(part in item.nodeid for part in RULES):
            item.add_marker("rules")
        if (
            item.get_closest_marker("sweep")
            or STARTS_PROCESSES & set(item.fixturenames)
            or "production/" in item.nodeid
        ):
            item.add_marker("slow")


def pytest_collection_finish():
    gc.freeze()  # or every full collection would go through all modules and tests again


@pytest.fixture(autouse=True)
def short_trend(monkeypatch):
    """Whoever runs the waiting jobs gets a trend too. The servers of the browser tests make all its months."""
    monkeypatch.setattr("sis_assessment.services.assessing.TREND_MONTHS", 2)


@pytest.fixture
def facility(db):
    from sis_core.services.facilities import create_facility

    return create_facility(None, "PLANT", name="Test plant")


@pytest.fixture
def users(facility):
    """One user for each role in the facility, and an outsider who administers another."""
    from sis_core.models import Role
    from sis_core.services.facilities import create_facility
    from tests.support.plant import add_user

    people = {role.value: add_user(role.value, role, facility) for role in Role}
    return people | {"outsider": add_user("outsider", Role.ADMIN, create_facility(None, "OTHER"))}


@pytest.fixture
def signed_in(users):
    """signed_in("operator") is a client with that user's session."""

    def client_of(name):
        client = Client()
        client.force_login(users[name], backend="django.contrib.auth.backends.ModelBackend")
        return client

    return client_of


@pytest.fixture
def plant(facility):
    """A small facility to build on: see tests/support/plant.py."""
    from tests.support.plant import Plant

    return Plant(facility).with_two_sifs()


@pytest.fixture(scope="session")
def empty_database(pytestconfig, tmp_path_factory):
    """Migrating takes seconds and copying does not."""
    cache = getattr(pytestconfig, "cache", None)
    return migrated_database(cache.mkdir("migrated") if cache else tmp_path_factory.mktemp("migrated"))


@pytest.fixture(scope="session")
def django_db_modify_db_settings(django_db_modify_db_settings, request):
    """Fills the tests' SQLite, which lives in memory while a connection is open, so that no migration is left to do."""
    if connection.vendor != "sqlite":
        yield
        return
    source = request.getfixturevalue("empty_database").as_uri()
    with closing(sqlite3.connect(connection.creation._get_test_db_name(), uri=True)) as memory:
        with closing(sqlite3.connect(f"{source}?immutable=1", uri=True)) as file:
            file.backup(memory)
        yield


@pytest.fixture
def installation(tmp_path, empty_database):
    """The real command on a data folder of its own, in processes of its own."""
    with QuickInstallation(tmp_path / "home") as made:
        shutil.copy(empty_database, made.home)
        yield made


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="module")
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    from tests.support.browser import launch

    # The headless shell is Chromium without its own windows and menus, which take a third of a test's time.
    path = program(os.environ.get("CHROMIUM") or shutil.which("chromium-headless-shell") or "chromium")
    # Per module: while Playwright's event loop runs, Django refuses database calls in this process.
    with sync_playwright() as playwright:
        browser = launch(playwright, path)
        yield browser
        browser.close()


@pytest.fixture
def visit(chromium):
    """visit(address, user) is a signed-in page. A script error or a blocked request fails the test."""
    from tests.support.browser import open_page

    pages, complaints = [], []

    def signed_in_page(address, username, **options):
        pages.append(open_page(chromium, address, username, complaints, **options))
        return pages[-1]

    yield signed_in_page
    for page in pages:
        page.context.close()
    assert not complaints
