import errno
import sqlite3
from contextlib import closing

import psycopg
import pytest
from django.db import OperationalError, connection

from sis_core import disk
from sis_core.jobs import run_pending
from sis_core.models import Job
from sis_exchange.reports import export_job


def test_the_errors_of_a_full_disk_are_told_from_others():
    with closing(sqlite3.connect(":memory:")) as small, pytest.raises(sqlite3.OperationalError) as full:
        small.executescript("PRAGMA max_page_count = 2; CREATE TABLE t AS SELECT zeroblob(100000)")
    from_postgresql = OperationalError()
    from_postgresql.__cause__ = psycopg.errors.DiskFull()
    assert disk.is_disk_full(OperationalError(*full.value.args)) == (connection.vendor == "sqlite")
    assert disk.is_disk_full(psycopg.errors.DiskFull()) and disk.is_disk_full(from_postgresql)
    assert not disk.is_disk_full(OperationalError("database is locked"))


def no_room(*given, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("path", ["/f/PLANT/", "/api/v1/facilities/PLANT/report/"])
def test_a_request_names_the_full_disk(signed_in, path):
    client = signed_in("viewer")
    client.raise_request_exception = False
    with connection.execute_wrapper(no_room):
        answer = client.get(path)
    assert answer.status_code == 503 and "disk is full" in answer.text


def test_a_job_names_the_full_disk(facility, users, monkeypatch):
    monkeypatch.setattr(export_job, "export_file", no_room)
    job = export_job.request_export(users["viewer"], facility, as_workbook=False)
    run_pending()
    job.refresh_from_db()
    assert (job.state, job.message) == (Job.State.FAILED, disk.DISK_FULL)


@pytest.mark.parametrize(("free", "is_low"), [(10**8, True), (10**11, False)])
def test_little_room_is_seen_in_time(monkeypatch, free, is_low):
    monkeypatch.setattr(disk, "_free", lambda folder: free)
    assert {room.is_low for room in disk.rooms()} == {is_low}
