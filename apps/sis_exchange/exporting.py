"""A facility as tables that import again, and blank tables to fill in."""

import io
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import IO, Any

from django.db.models import QuerySet

from sis_core.database import consistent_read
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Facility
from sis_core.spreadsheets import Sheet, write_csv, write_xlsx
from sis_events.models import TestRecord
from sis_exchange.kinds import KINDS, Column, Kind, Type
from sis_exchange.kinds.helpers import RRF_COLUMN
from sis_exchange.services.importing import Progress, no_progress
from sis_register.models import Element
from sis_register.rrf import rrf_of

MOST_WORKBOOK_TESTS = 300_000
ROWS_PER_STEP = 1000


def blank_tables(kinds: Iterable[Kind]) -> list[Sheet]:
    return [(kind.name, kind.headings, []) for kind in kinds]


def export_folder(facility: Facility, folder: Path, overwrite: bool = False) -> list[Path]:
    """Writes a CSV file for each kind, and gives their paths.

    Also an empty kind gets its file, so that nothing is left over from an earlier export.
    """
    targets = {kind: folder / f"{kind.name}.csv" for kind in KINDS.values()}
    if folder.exists() and not folder.is_dir():
        raise Refusal(f"{folder} is a file. Expected a folder.")
    foreign = [path.name for kind, path in targets.items() if path.exists() and not _is_export(path, kind)]
    if foreign and not overwrite:
        raise Refusal(f"{folder} holds {', '.join(foreign)}, which no export wrote. Choose another folder, or --force.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".export-") as unfinished, consistent_read():
        for kind, path in targets.items():
            with (Path(unfinished) / path.name).open("w", encoding="utf-8-sig", newline="") as file:
                write_csv(file, kind.headings, _rows(facility, kind))
        for path in targets.values():
            (Path(unfinished) / path.name).replace(path)
    return list(targets.values())


def export_file(facility: Facility, file: IO[bytes], as_workbook: bool, progress: Progress = no_progress) -> str:
    """Writes a workbook or a zip file, and gives the name that it should have."""
    write = export_workbook if as_workbook else export_zip
    write(facility, file, progress)
    return f"{facility.code}-{today()}.{'xlsx' if as_workbook else 'zip'}"


def export_zip(facility: Facility, file: IO[bytes], progress: Progress = no_progress) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive, consistent_read():
        for name, headings, rows in _tables(facility, progress):
            with io.TextIOWrapper(archive.open(f"{name}.csv", "w"), "utf-8-sig", newline="") as text:
                write_csv(text, headings, rows)


def export_workbook(facility: Facility, file: IO[bytes], progress: Progress = no_progress) -> None:
    if TestRecord.objects.filter(facility=facility).count() > MOST_WORKBOOK_TESTS:
        raise Refusal(f"With more than {MOST_WORKBOOK_TESTS:,} tests a workbook is unwieldy. Take the zip file.")
    with consistent_read():
        write_xlsx(file, _tables(facility, progress))


def _tables(facility: Facility, progress: Progress) -> Iterator[Sheet]:
    """Yields each kind's table, and tells `progress` what share of all rows has been taken."""
    total = sum(_records(facility, kind).count() for kind in KINDS.values())
    taken = count()

    def followed(kind: Kind) -> Iterator[Sequence[Any]]:
        for row in _rows(facility, kind):
            if (done := next(taken)) % ROWS_PER_STEP == 0:
                progress(done / total, f"Writing {kind.title.lower()}")
            yield row

    for kind in KINDS.values():
        yield kind.name, kind.headings, followed(kind)


def _records(facility: Facility, kind: Kind) -> QuerySet[Any]:
    records: QuerySet[Any] = kind.model.objects.filter(**{"pk" if kind.model is Facility else "facility": facility.pk})
    return records


def _rows(facility: Facility, kind: Kind) -> Iterator[Sequence[Any]]:
    """Yields a kind's rows in the order in which they were made, which an import keeps."""
    order = ("subsystem__sif", "subsystem__position", "subsystem", "pk") if kind.model is Element else ("pk",)
    paths = [_path(kind, column) for column in kind.columns]
    rows = _records(facility, kind).order_by(*order).values_list(*paths).iterator(5000)
    if RRF_COLUMN not in kind.columns:
        return rows
    at = kind.columns.index(RRF_COLUMN)
    return ((*row[:at], rrf_of(row[at]), *row[at + 1 :]) for row in rows)


def _path(kind: Kind, column: Column) -> str:
    """Gives the lookup that leads from a record to the value in this column."""
    if column is RRF_COLUMN:
        return "pfd_requirement"
    through = "" if column.model_field.model is kind.model else "subsystem__"
    ending = "__name" if column.type == Type.REFERENCE else ""
    return f"{through}{column.field}{ending}"


def _is_export(path: Path, kind: Kind) -> bool:
    with path.open("rb") as file:
        first_line = file.readline(10_000).rstrip()
    return any(first_line == ",".join(headings).encode("utf-8-sig") for headings in kind.exported_headings)
