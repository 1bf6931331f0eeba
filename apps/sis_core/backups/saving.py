import hashlib
import io
import json
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.db import connection
from django.utils import timezone

from sis_core.backups import manifest, tables
from sis_core.backups.manifest import Manifest, TableEntry
from sis_core.database import consistent_read, migrate_if_needed, migration_executor
from sis_core.errors import Refusal
from sis_core.files import whole_or_nothing
from sis_reliability.version import __version__


def back_up(target: Path) -> Manifest:
    """Writes the data of one moment to a file, while others go on working.

    It is not upgraded first, so the backup is a way back.
    """
    target = _checked(target)
    if not migration_executor().loader.applied_migrations:
        migrate_if_needed()
    with (
        whole_or_nothing(target) as draft,
        ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=3) as archive,
        consistent_read(),
    ):
        loader = migration_executor().loader
        kept = [key for key in loader.applied_migrations if key in loader.graph.nodes and key[0] not in tables.PASSING]
        models = tables.models_at(loader, kept)
        made = Manifest(
            format=manifest.FORMAT,
            version=__version__,
            made_at=timezone.now(),
            demo=models["sis_core_user"]._base_manager.filter(of_demo=True).exists(),
            migrations=sorted(kept),
            tables={table: _save(archive, model) for table, model in sorted(models.items())},
        )
        text = made.model_dump_json(indent=1).encode()
        archive.writestr(manifest.NAME, text)
        archive.comment = manifest.COMMENT_PREFIX + hashlib.sha256(text).hexdigest().encode()
    return made


def _checked(target: Path) -> Path:
    target = target.expanduser().resolve()
    if not target.parent.is_dir():
        raise Refusal(f"There is no folder {target.parent} to write the backup in.")
    if target.exists() and not target.is_file():
        raise Refusal(f"{target} is not a file. Name the file that the backup is to be.")
    database = Path(connection.settings_dict["NAME"]).resolve()
    database_files = [Path(f"{database}{ending}") for ending in ("", "-wal", "-shm")]
    if target in (settings.DATA_FOLDER / "secret.key", *database_files):
        raise Refusal(f"{target} is part of the installation. Name another file.")
    return target


def _save(archive: ZipFile, model: tables.Model) -> TableEntry:
    digest = hashlib.sha256()
    count = 0
    encode = json.JSONEncoder(separators=(",", ":"), default=tables.as_text).encode
    member = archive.open(manifest.member_of(model._meta.db_table), "w", force_zip64=True)
    with io.BufferedWriter(member, 1 << 20) as file:
        for row in tables.read_rows(model):
            line = f"{encode(row)}\n".encode()
            digest.update(line)
            file.write(line)
            count += 1
    columns = list(tables.fields_of(model))
    return TableEntry(columns=columns, rows=count, sha256=digest.hexdigest(), last_id=tables.last_id(model))
