"""Telling a full disk from other faults, and seeing one come."""

import errno
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.db import OperationalError, connection

DISK_FULL = "The server's disk is full, so nothing can be saved. An administrator must make room on it."
LITTLE_BYTES = 10**9
NO_BYTES = 10**6
POSTGRESQL_DISK_FULL = "53100"


class Room(NamedTuple):
    """The free space for one kind of file, in bytes."""

    purpose: str
    free: int
    is_low: bool


def is_disk_full(error: BaseException | None) -> bool:
    """Says whether this error, or one that led to it, comes of a full disk."""
    if error is None:
        return False
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return True
    if getattr(error, "sqlstate", None) == POSTGRESQL_DISK_FULL:
        return True
    if isinstance(error, OperationalError) and (file := _sqlite_file()):
        # Where SQLite cannot make its side files, it does not name the cause.
        is_vague = "disk I/O" in str(error) or "unable to open" in str(error)
        if "disk is full" in str(error) or (is_vague and file.exists() and _free(file.parent) < NO_BYTES):
            return True
    return is_disk_full(error.__cause__ or error.__context__)


def rooms() -> list[Room]:
    """Gives the free space on each disk that this machine writes to. PostgreSQL's own cannot be seen from here."""
    needs = [("data", settings.DATA_FOLDER, LITTLE_BYTES)]
    if (file := _sqlite_file()) and file.exists():  # an upgrade copies it, and a large import doubles it for a while
        needs.insert(0, ("data", file.parent, max(LITTLE_BYTES, 2 * file.stat().st_size)))
    needs.append(("temporary files", Path(tempfile.gettempdir()), LITTLE_BYTES))
    by_disk: dict[int, Room] = {}
    for purpose, folder, needed in needs:
        free = _free(folder)
        by_disk.setdefault(folder.stat().st_dev, Room(purpose, free, is_low=free < needed))
    return list(by_disk.values())


def _sqlite_file() -> Path | None:
    return Path(connection.settings_dict["NAME"]) if connection.vendor == "sqlite" else None


def _free(folder: Path) -> int:
    return shutil.disk_usage(folder).free
