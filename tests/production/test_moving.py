"""Backups and upgrades by the real command: between databases, between versions, and away from the demo."""

import json
import re
import shutil
import sqlite3
import stat
from contextlib import closing
from zipfile import ZipFile

import pytest

from sis_reliability.version import __version__
from tests.support import DATA, ROOT
from tests.support.installation import QuickInstallation

STORED = DATA / "backups"
RELEASED = set() if ".dev" in __version__ else {__version__}
VERSIONS = sorted(RELEASED | {path.name for path in STORED.glob("*")})
RENEW = "Until this version is released, renew its stored backup with scripts/store-backup."
LATER_MIGRATION = """
from django.db import migrations, models

def fill(apps, editor):
    apps.get_model("sis_core", "Facility").objects.update(upgraded=models.F("code"))

class Migration(migrations.Migration):
    dependencies = [("sis_core", {last!r})]
    operations = [
        migrations.AddField("facility", "upgraded", models.CharField(max_length=40, null=True)),
        migrations.RunPython(fill),
    ]
"""
STORED_RESULTS = """
import json
from sis_assessment.models import GroupResult, ResultList, SifResult

columns = {GroupResult: "figures", ResultList: "rows", SifResult: "figures"}
stored = {m._meta.db_table: (c, list(m.objects.order_by("pk").values_list(c, flat=True))) for m, c in columns.items()}
print(json.dumps(stored))
"""
# These releases credited two undocumented correction factors, of PT (groups[1]) and of ESV (groups[3]).
TOO_TRUSTING = ("0.1.0", "0.2.0")
CORRECTED_BY_THE_FACTORS = [
    r"summary\.(status\.(attention|ok)|missing_requirement)",
    r"groups\[[13]\](\.periods\[0\])?\.(du_failures|posterior\.alpha|rate|rate_\d\d)",
    r"groups\[[13]\]\.(rate_ratio|operational_only\.(rate|low|high)|m1_hours|nearest_months|rule_text)",
    r"groups\[[13]\]\.indicators\.(rate|failures|pfd)\.value",
    r"groups\[[123]\]\.indicators\.sifs\.(value|holds)",
    r"sifs\[\d\]\.(pfd_operational|probability_of_meeting)",
    r"sifs\[\d\]\.subsystems\[([02]\]\.pfd_operational|\d\]\.share)",
    r"sifs\[[379]\]\.(meets_requirement|status|reasons)",
]
# They also promised all the past of an untested logic solver, where its first test vouches for one interval.
CORRECTED_BY_THE_TIME = [r"groups\[2\]\.sufficient_on"]
DOCUMENT_THE_FACTORS = """
from sis_events.models import Notification

points = dict.fromkeys(Notification.EVIDENCE_FIELDS, "Written down.")
Notification.objects.filter(correction_factor__lt=1).update(cause="systematic", **points)
"""
OPEN_STORED_ASSESSMENTS = """
from django.test import Client
from sis_assessment.models import Assessment
from sis_changes.situation import Evaluator, Schedule, Situation
from sis_core.models import Role, User
from sis_core.services import accounts

reader = User.objects.create(username="reader")
accounts.set_role(None, reader, None, Role.ADMIN)
client = Client(headers={"host": "localhost"})
client.force_login(reader, backend="django.contrib.auth.backends.ModelBackend")
assert Assessment.objects.exists()
for assessment in Assessment.objects.all():
    functions = Situation.of_assessment(assessment).functions
    again = Evaluator().of(functions, Schedule(), mean=True)
    stored = dict(assessment.sifs.values_list("sif", "operational"))
    assert all(abs(value / stored[each.id] - 1) < 1e-9 for each, value in zip(functions, again))

    code, sif, group = assessment.facility.code, functions[0].id, functions[0].devices[0].group_id
    pages = ["", "barriers/", "open/", "due/", "quality/", "concerns/", "rates/", "indicators/", "outliers/", "plan/"]
    pages += [f"sifs/{sif}/", f"sifs/{sif}/intervals/", f"groups/{group}/", f"groups/{group}/what-if/"]
    lists = ["", "sifs/", "groups/", "due-tests/", "impairments/", "findings/", "concerns/"]
    paths = ["/status/", *(f"/f/{code}/{page}" for page in pages)]
    for path in paths + [f"/api/v1/facilities/{code}/assessments/{assessment.pk}/{name}" for name in lists]:
        assert client.get(path).status_code == 200, path
"""
WRITE_DURING_BACKUP = """
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from sis_core.backups import back_up, tables
from sis_core.services.facilities import create_facility

def read_rows(model, read=tables.read_rows):
    if model._meta.db_table == "sis_core_facility":  # its change sets have been read, its jobs have not
        ThreadPoolExecutor().submit(create_facility, None, "MEANWHILE").result(30)
    return read(model)

tables.read_rows = read_rows
back_up(Path("again.zip"))
"""


def report(installation):
    return json.loads(
        installation.run("report", "--facility", "REF", "--as-of", "2025-12-30", "--format", "json").stdout
    )


def assert_holds(expected, found, corrected=(), path=""):
    """Later versions may add keys, and change nothing but the figures that are listed as corrected."""
    if any(re.fullmatch(pattern, path) for pattern in corrected):
        return
    if isinstance(expected, dict):
        for key in expected.keys() - {"software_version", "made_on"}:
            assert_holds(expected[key], found[key], corrected, f"{path}.{key}".lstrip("."))
    elif isinstance(expected, list):
        for number, pair in enumerate(zip(expected, found, strict=True)):
            assert_holds(*pair, corrected, f"{path}[{number}]")
    else:
        assert found == (pytest.approx(expected, rel=1e-9, abs=0) if isinstance(expected, float) else expected), path


def row_counts(file):
    with ZipFile(file) as archive:
        return {name: entry["rows"] for name, entry in json.loads(archive.read("manifest.json"))["tables"].items()}


def sql(home, query, name="sisfollow.sqlite3"):
    with closing(sqlite3.connect(home / name)) as database:
        return database.execute(query).fetchall()


@pytest.fixture(scope="module")
def small(tmp_path_factory, empty_database):
    """An installation with the reference facility, and its backup in `backup.zip`."""
    installation = QuickInstallation(tmp_path_factory.mktemp("small"))
    shutil.copy(empty_database, installation.home)
    installation.run("import", DATA / "facility", "--facility", "REF")
    installation.run("backup", "backup.zip")
    return installation


@pytest.fixture
def later_version(tmp_path):
    """The environment of a sisfollow that has one more migration."""
    folder = tmp_path / "later" / "later_migrations"
    shutil.copytree(ROOT / "apps" / "sis_core" / "migrations", folder)
    last = max(path.stem for path in folder.glob("0*.py"))
    (folder / "9000_later.py").write_text(LATER_MIGRATION.format(last=last))
    settings = "from sisfollow.settings import *\nMIGRATION_MODULES = {'sis_core': 'later_migrations'}\n"
    (folder.parent / "later_settings.py").write_text(settings)
    return {"PYTHONPATH": str(folder.parent), "DJANGO_SETTINGS_MODULE": "later_settings"}


@pytest.mark.parametrize(
    ("version", "database"),
    [(version, "sqlite") for version in VERSIONS] + [(VERSIONS[0], "postgresql")],
)
def test_the_stored_backup_of_each_version_opens_whole_with_the_same_report(installation, version, database, request):
    if database == "postgresql":
        installation.environment["DATABASE_URL"] = request.getfixturevalue("postgres").new_database()
        installation.run("user", "list")  # so that it has this version's tables, as the SQLite one has
    backup = STORED / version / "backup.zip"
    restored = installation.run("restore", backup, check=False)
    assert restored.returncode == 0, restored.stderr + RENEW
    expected = json.loads((STORED / version / "report.json").read_text())
    corrected = CORRECTED_BY_THE_FACTORS + CORRECTED_BY_THE_TIME if version in TOO_TRUSTING else []
    assert_holds(expected, report(installation), corrected)
    found = json.loads(installation.run("shell", "--no-imports", "--command", STORED_RESULTS).stdout)
    with ZipFile(backup) as archive:
        tables = json.loads(archive.read("manifest.json"))["tables"]
        for table, (column, values) in found.items():
            index = tables[table]["columns"].index(column)
            rows = archive.read(f"tables/{table}.jsonl").splitlines()
            assert values and values == [json.loads(json.loads(row)[index]) for row in rows]
    installation.run("shell", "--no-imports", "--command", OPEN_STORED_ASSESSMENTS)
    installation.run("verify")
    if corrected:
        installation.run("shell", "--no-imports", "--command", DOCUMENT_THE_FACTORS)
        expected["summary"]["findings"]["factor"] = 0  # the two findings are settled now
        assert_holds(expected, report(installation), CORRECTED_BY_THE_TIME)


def test_an_installation_moves_to_postgresql_and_back_while_it_is_written_to(small, postgres, tmp_path):
    moved = QuickInstallation(tmp_path / "moved", DATABASE_URL=postgres.new_database())
    moved.run("restore", small.home / "backup.zip")
    moved.run("shell", "--command", WRITE_DURING_BACKUP)
    back = QuickInstallation(tmp_path / "back")
    back.run("restore", moved.home / "again.zip")
    counts = row_counts(small.home / "backup.zip")
    counts["sis_core_changeset"] += 1  # the entry for the restore
    assert row_counts(moved.home / "again.zip") == counts
    assert not (back.home / "backups").exists()
    assert report(small) == report(moved) == report(back)


def test_on_sqlite_too_a_backup_is_of_one_moment_and_holds_up_no_writer(installation):
    installation.run("shell", "--command", WRITE_DURING_BACKUP)
    counts = row_counts(installation.home / "again.zip")
    assert (counts["sis_core_facility"], counts["sis_core_job"]) == (0, 0)
    assert sql(installation.home, "SELECT code FROM sis_core_facility") == [("MEANWHILE",)]


def test_sqlite_is_copied_before_an_upgrade_and_the_earlier_version_then_refuses_it(small, later_version, tmp_path):
    home = shutil.copytree(small.home, tmp_path / "home")
    later = QuickInstallation(home, **later_version)
    later.run("backup", "as-it-was.zip")
    assert not (home / "backups").exists()
    assert "A copy from before is in" in later.run("user", "list").stderr
    [copy] = (home / "backups").glob("*.sqlite3")
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600
    assert sql(home, "SELECT upgraded FROM sis_core_facility") == sql(home, "SELECT code FROM sis_core_facility", copy)
    assert not sql(home, "SELECT name FROM django_migrations WHERE name = '9000_later'", copy)
    assert "newer sisfollow" in QuickInstallation(home).run("user", "list", check=False).stderr


def test_demo_accounts_never_become_real_data(installation, empty_database):
    (installation.home / "demo").mkdir()
    shutil.copy(empty_database, installation.home / "demo")
    QuickInstallation(installation.home, SISFOLLOW_DEMO="1").add_user("admin", "admin")
    as_if_real = QuickInstallation(installation.home / "demo")
    assert "the demo's data" in as_if_real.run("serve", "--port", 0, check=False).stderr
    as_if_real.run("backup", "demo.zip")
    assert "backup of the demo" in installation.run("restore", as_if_real.home / "demo.zip", check=False).stderr
    assert not sql(installation.home, "SELECT * FROM sis_core_user")


def test_the_demo_leaves_real_data_in_its_folder_alone(small, tmp_path):
    home = shutil.copytree(small.home, tmp_path / "demo")
    assert "holds real data" in QuickInstallation(tmp_path).run("demo", "--reset", "--port", 0, check=False).stderr
    assert sql(home, "SELECT code FROM sis_core_facility") == [("REF",)]
