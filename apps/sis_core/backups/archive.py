"""Opening a backup, and refusing one that is not whole."""

import hashlib
import io
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from sis_core.backups import manifest
from sis_core.backups.manifest import Manifest
from sis_core.errors import Refusal
from sis_reliability.version import __version__

MOST_MANIFEST_BYTES = 10_000_000


class Archive:
    def __init__(self, path: Path, zipped: ZipFile) -> None:
        self.path = path
        self._zipped = zipped
        with _damage_refused(path):
            self.manifest = self._read_manifest()
            for table, entry in self.manifest.tables.items():
                with zipped.open(manifest.member_of(table)) as member:
                    if hashlib.file_digest(member, "sha256").hexdigest() != entry.sha256:  # type: ignore[call-overload]
                        raise ValueError(f"the checksum of {table} is wrong")

    def rows(self, table: str) -> Iterator[list[Any]]:
        member = self._zipped.open(manifest.member_of(table))
        with _damage_refused(self.path), io.TextIOWrapper(member, "ascii") as lines:
            yield from map(json.loads, lines)

    def newer(self, version: str) -> Refusal:
        return Refusal(f"{self.path} was made by a newer sisfollow ({version}; this is {__version__}). Upgrade first.")

    def _read_manifest(self) -> Manifest:
        if manifest.NAME not in self._zipped.namelist():
            raise Refusal(f"{self.path} is not a backup made by `sisfollow backup`.")
        with self._zipped.open(manifest.NAME) as member:
            text = member.read(MOST_MANIFEST_BYTES)
        # Before all else, since a later format may differ in anything but these two.
        head = json.loads(text)
        if head["format"] > manifest.FORMAT or _release(head["version"]) > _release(__version__):
            raise self.newer(head["version"])
        if self._zipped.comment != manifest.COMMENT_PREFIX + hashlib.sha256(text).hexdigest().encode():
            raise ValueError("the checksum of its list of contents is wrong")
        return Manifest.model_validate(head)


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """Opens a backup, after verifying every checksum."""
    with path.open("rb") as file:
        start = file.read(16)
        if start.startswith(b"SQLite format"):
            raise Refusal(
                f"{path} is an SQLite database. To use it, copy it to an empty data folder as sisfollow.sqlite3."
            )
        if not start:
            raise Refusal(f"{path} is empty.")
        if not start.startswith(b"PK"):
            raise Refusal(f"{path} is not a backup made by `sisfollow backup`.")
        with _damage_refused(path):
            zipped = ZipFile(file)
        with zipped:
            yield Archive(path, zipped)


@contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    try:
        yield
    except (BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError, OSError) as error:
        cause = "its end is missing" if "not a zip file" in str(error) else str(error)[:300]
        raise Refusal(f"{path} is damaged or incomplete: {cause}. Nothing was restored.") from error


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]
