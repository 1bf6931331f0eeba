import hashlib
import json
import stat
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID
from zipfile import ZipFile

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import connection, models, transaction
from django.test.utils import isolate_apps

from sis_core import backups
from sis_core.backups import tables
from sis_core.errors import Refusal
from sis_core.models import Role
from sis_core.services import accounts
from sis_events.models import TestRecord as Record
from tests.support.accounts import OPENED, token_works, try_password
from tests.support.filling import add_what_the_demo_lacks, run_jobs
from tests.support.plant import add_user
from tests.support.tables import load

pytestmark = pytest.mark.django_db(transaction=True)


def contents():
    """Read through the ORM, which the backup does not use for writing."""
    kept = [
        model for model in apps.get_models(include_auto_created=True) if model._meta.app_label not in tables.PASSING
    ]
    return {model._meta.label: list(model._base_manager.order_by("pk").values()) for model in kept}


def empty():
    call_command("flush", interactive=False, verbosity=0)


@pytest.fixture
def file(plant, tmp_path):
    add_user("viewer", Role.VIEWER, plant.facility)
    backups.back_up(tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def rewrite(file, change, reseal=True):
    """`change(manifest, members)` edits the backup. Resealed, its checksums are right again."""
    with ZipFile(file) as archive:
        members, comment = {name: archive.read(name) for name in archive.namelist()}, archive.comment
    manifest = json.loads(members["manifest.json"])
    change(manifest, members)
    if reseal:
        for table, entry in manifest["tables"].items():
            entry["sha256"] = hashlib.sha256(members[f"tables/{table}.jsonl"]).hexdigest()
        members["manifest.json"] = json.dumps(manifest).encode()
        comment = b"sisfollow backup " + hashlib.sha256(members["manifest.json"]).hexdigest().encode()
    with ZipFile(file, "w") as archive:
        archive.comment = comment
        for name, content in members.items():
            archive.writestr(name, content)


def test_everything_comes_back_exactly_and_work_goes_on(plant, tmp_path, client):
    user = add_user("keeper", Role.ADMIN, plant.facility)
    token = accounts.issue_token(None, user)
    plant.notify("PT-1", "2022-01-01", "DU", text='Blåst «ventil»\t\\N "x"\r\n\u2028😀')
    plant.group("ODD", (0.1 + 0.2) * 1e-6, 12)
    load(plant.facility, "tag,date,result,travel_seconds\nPT-1,2022-01-01 08:30:15,fail,21.5")
    add_what_the_demo_lacks(plant.facility, user)
    run_jobs()
    deleted = plant.test("PT-1", "2023-01-01").pk
    Record.objects.filter(pk=deleted).delete()
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    before = contents()
    assert any(each["failing_rows"] for each in before["sis_exchange.Upload"]) and before["sis_assessment.SifResult"]

    backups.back_up(tmp_path / "backup.zip")
    empty()
    backups.restore(tmp_path / "backup.zip")

    assert contents() == before
    assert plant.test("PT-1", "2023-01-01").pk > deleted
    assert try_password("keeper") == OPENED and token_works(token)
    assert client.get("/account/").status_code == 302
    assert stat.S_IMODE((tmp_path / "backup.zip").stat().st_mode) == 0o600


@isolate_apps("sis_core")
def test_kinds_of_field_that_no_model_has_yet_and_cycles_of_references():
    class Later(models.Model):  # noqa: DJ008
        key = models.UUIDField(primary_key=True)
        other = models.ForeignKey("self", models.PROTECT)
        amount = models.DecimalField(max_digits=10, decimal_places=3)
        span, clock, moment, day = (
            models.DurationField(),
            models.TimeField(),
            models.DateTimeField(),
            models.DateField(),
        )
        blob, data = models.BinaryField(), models.JSONField(null=True)

        class Meta:
            app_label = "sis_core"

    values = {
        "amount": Decimal("1.125"),
        "span": timedelta(-2, 3, 4),
        "clock": time(1, 2, 3, 4),
        "day": date(999, 1, 2),
    }
    values |= {"moment": datetime(2025, 3, 30, 1, 2, 3, 999999, UTC), "blob": bytes(range(256))}
    with connection.schema_editor() as editor:
        editor.create_model(Later)
    try:
        with transaction.atomic():
            for number, data in enumerate([None, models.Value(None, models.JSONField()), {"b": [1e-300], "a": "ø"}]):
                Later.objects.create(key=UUID(int=number), other_id=UUID(int=(number + 1) % 3), data=data, **values)
        before = list(Later.objects.order_by("pk").values())
        saved = json.dumps(list(tables.read_rows(Later)), default=tables.as_text)
        with transaction.atomic():
            Later.objects.all()._raw_delete("default")
            tables.write_rows(Later, list(tables.fields_of(Later)), json.loads(saved))
        assert list(Later.objects.order_by("pk").values()) == before
        assert Later.objects.filter(data__isnull=True).count() == 1
    finally:
        with connection.schema_editor() as editor:
            editor.delete_model(Later)


def test_an_installation_with_data_is_left_alone(file):
    before = contents()
    with pytest.raises(Refusal, match="not empty"):
        backups.restore(file)
    assert contents() == before


def test_a_file_that_is_not_a_whole_backup_of_this_or_an_earlier_version_leaves_nothing(file):
    whole, tags = file.read_bytes(), "tables/sis_register_tag.jsonl"
    middle = whole.index(tags.encode()) + 80

    def edited(change, **options):
        return lambda: rewrite(file, change, **options)

    def without_groups(manifest, members):
        members["tables/sis_register_group.jsonl"], manifest["tables"]["sis_register_group"]["rows"] = b"", 0

    faults = [
        ("is empty", lambda: file.write_bytes(b"")),
        ("not a backup", lambda: file.write_bytes(b"tag,date\n")),
        ("not a backup", lambda: ZipFile(file, "w").close()),
        ("its end is missing", lambda: file.write_bytes(whole[: len(whole) // 2])),
        ("damaged", lambda: file.write_bytes(whole[:-1])),
        ("damaged", lambda: file.write_bytes(whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :])),
        ("checksum of sis_register_tag", edited(lambda _, members: members.update({tags: b""}), reseal=False)),
        ("should have 6 rows", edited(lambda _, members: members.update({tags: b""}))),
        ("sis_register_tag cannot be", edited(lambda _, members: members.update({tags: members[tags] * 2}))),
        ("reference between records", edited(without_groups)),
        ("sis_register_tag differs", edited(lambda manifest, _: manifest["tables"].pop("sis_register_tag"))),
        ("newer sisfollow", edited(lambda manifest, _: manifest.update(format=2))),
        ("newer sisfollow", edited(lambda manifest, _: manifest.update(version="99.0.0"))),
        ("newer sisfollow", edited(lambda manifest, _: manifest["migrations"].append(["sis_core", "9999_later"]))),
    ]
    empty()
    before = contents()
    for complaint, spoil in faults:
        file.write_bytes(whole)
        spoil()
        with pytest.raises(Refusal, match=complaint):
            backups.restore(file)
        assert contents() == before, complaint


def test_a_backup_that_fails_keeps_the_one_before(file, monkeypatch):
    def full(model):
        raise OSError("No space left on device")

    before = file.read_bytes()
    monkeypatch.setattr(tables, "read_rows", full)
    with pytest.raises(OSError, match="No space"):
        backups.back_up(file)
    assert list(file.parent.iterdir()) == [file] and file.read_bytes() == before


def test_it_is_not_written_over_the_installation_or_to_no_folder(settings, tmp_path):
    for target in (settings.DATA_FOLDER / "secret.key", tmp_path, tmp_path / "missing" / "backup.zip"):
        with pytest.raises(Refusal):
            backups.back_up(target)
