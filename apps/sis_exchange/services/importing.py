"""Importing: all or nothing, by natural key. Pages, the API and the command all come through here.

Each function raises `ImportRefused` if there is any error, also in a dry run; its `outcome` is the full preview.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from sis_core import access
from sis_core.errors import Refusal
from sis_core.models import Facility, Role, User
from sis_core.services.facilities import create_facility
from sis_core.services.writing import changing, check_effective
from sis_core.tables.base import TableError, shorten
from sis_core.tables.sheets import is_other_document, is_system_file, read_file
from sis_exchange.checking import Plan, make_plan
from sis_exchange.models import Upload
from sis_exchange.outcome import ImportRefused, Outcome, outcome_of
from sis_exchange.reading import Delivery, Options, read_files, read_records
from sis_exchange.reading.files import File
from sis_exchange.selectors import saved_mappings
from sis_exchange.services.meanwhile import catch_up, reviewed_since
from sis_exchange.services.storing import stage, store

Progress = Callable[[float, str], None]
MOST_CHECKS = 3  # without the lock, so that a busy facility cannot put an import off for ever
SIGN_OFF = "Sign-off"  # the source of the warnings that the writer gives


def no_progress(fraction: float, message: str) -> None:
    """Does nothing, for callers that show no progress."""


def list_import(outcome: Outcome) -> None:
    """Lists an import that came by no upload among those that did, so that it can be looked at and undone."""
    act = outcome.change_set
    if act and act.facility:
        Upload.objects.create(
            facility=act.facility,
            user=act.user,
            title=title_of([each.source for each in outcome.readings if not each.left_out] or ["API"]),
            state=Upload.State.IMPORTED,
            reason=act.reason,
            outcome=outcome.as_json(),
            change_set=act,
        )


def title_of(names: Sequence[str]) -> str:
    """Gives what an import of these files is called."""
    return shorten(names[0], 190) if len(names) == 1 else f"{shorten(names[0], 150)} and {len(names) - 1} more"


def import_paths(
    user: User | None,
    code: str,
    paths: Iterable[Path | str],
    reason: str = "",
    *,
    options: Options | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Outcome:
    """Imports files and folders. It creates the facility if that is new, unless nothing comes of the import."""
    facility = Facility.objects.with_code(code).first() or code
    files = list(files_in(paths))
    return import_files(user, facility, contents(files), reason, options=options, dry_run=dry_run, progress=progress)


def import_files(
    user: User | None,
    facility: Facility | str,
    files: Iterable[File],
    reason: str = "",
    *,
    options: Options | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
    approve: Callable[[Plan], None] = lambda plan: None,
    finish: Callable[[Outcome], None] = list_import,
) -> Outcome:
    """Imports files, each given as its name and content. `facility` may be the code of one to create."""
    _require_access(user, facility)
    options = with_mappings(facility, options or Options())

    def reading(name: str, rows: int) -> None:  # how many rows there are is known only at the end
        so_far = f": {rows:,} rows so far" if rows else ""
        progress(0.4 * rows / (rows + 100_000), f"Reading {name}{so_far}")

    delivery = read_files(files, options, reading)
    return import_delivery(
        user,
        facility,
        delivery,
        reason,
        skip_unknown_tags=options.skip_unknown_tags,
        effective=date.fromisoformat(options.effective) if options.effective else None,
        dry_run=dry_run,
        progress=progress,
        approve=approve,
        finish=finish,
    )


def import_records(
    user: User | None,
    facility: Facility,
    records: Mapping[str, Sequence[Mapping[str, Any]]],
    reason: str = "",
    *,
    source: str = "API",
    skip_unknown_tags: bool = False,
    effective: date | None = None,
    dry_run: bool = False,
) -> Outcome:
    """Imports JSON objects by kind, such as {"tests": [{"tag": "PT-1", "date": "2025-03-04", ...}]}."""
    delivery = read_records(records, source)
    return import_delivery(
        user, facility, delivery, reason, skip_unknown_tags=skip_unknown_tags, effective=effective, dry_run=dry_run
    )


def import_delivery(
    user: User | None,
    facility: Facility | str,
    delivery: Delivery,
    reason: str = "",
    *,
    skip_unknown_tags: bool = False,
    effective: date | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
    approve: Callable[[Plan], None] = lambda plan: None,
    finish: Callable[[Outcome], None] = list_import,
) -> Outcome:
    """Checks what has been read and, unless it is a dry run, writes it in one transaction.

    `approve` sees each plan that is free of errors, and may refuse it. `finish` runs in the writing transaction.
    """
    _require_access(user, facility)
    check_effective(effective)
    existing = facility if isinstance(facility, Facility) else None

    def new_plan() -> Plan:
        return make_plan(user, existing, delivery, skip_unknown_tags, effective)

    def approved(plan: Plan) -> Outcome:
        outcome = outcome_of(plan)
        if outcome.errors:
            raise ImportRefused(outcome)
        if existing and existing.retired and plan.writes:
            raise Refusal(f"{existing} is retired, so nothing in it can be changed.")
        approve(plan)
        return outcome

    sources = ", ".join(table.source for table in delivery.tables)
    reason = reason.strip() or shorten(f"Import of {sources}", 500)

    def attempt(is_last: bool) -> Outcome | None:
        """Checks without the lock and writes with it. Gives None if what others wrote meanwhile needs a new check."""
        progress(0.4, "Comparing with what is stored")
        plan = new_plan()
        outcome = approved(plan)
        if dry_run:
            return outcome
        if existing and not plan.writes:
            with transaction.atomic():
                finish(outcome)
            return outcome
        staged = stage(plan)
        with transaction.atomic():
            target = existing or create_facility(user, str(facility), reason)
            with changing(target, user, reason, effective=effective) as writer:
                reviewed = reviewed_since(existing, plan.last_change)
                if reviewed is None or not catch_up(plan, reviewed):
                    if not is_last:
                        return None
                    del plan, staged  # so that two are never in memory at once
                    plan = new_plan()  # now nobody can come between
                    outcome = approved(plan)
                    staged = stage(plan)
                elif reviewed:
                    outcome = approved(plan)
                store(writer, plan, lambda fraction: progress(0.6 + 0.4 * fraction, "Writing"), staged)
                outcome.change_set = writer.change_set if plan.writes else None
            for notice in writer.notices:
                outcome.warnings.add(SIGN_OFF, notice.text)
            finish(outcome)
        target.refresh_from_db()
        outcome.facility = target
        return outcome

    attempts = (attempt(is_last=number == MOST_CHECKS) for number in range(1, MOST_CHECKS + 1))
    return next(outcome for outcome in attempts if outcome is not None)


def with_mappings(facility: Facility | str, options: Options) -> Options:
    """Gives the options with the facility's saved mappings, or with the one that they name."""
    existing = facility if isinstance(facility, Facility) else None
    return replace(options, mappings=saved_mappings(existing, options.mapping))


def files_in(paths: Iterable[Path | str]) -> Iterator[Path]:
    """Yields each path that is a file, and the tables in each that is a folder."""
    for path in dict.fromkeys(map(Path, paths)):
        if not path.exists():
            raise Refusal(f"{path}: There is no such file or folder.")
        if not path.is_dir():
            yield path
            continue
        files = [each for each in sorted(path.iterdir()) if each.is_file() and not is_system_file(each.name)]
        tables = [each for each in files if not is_other_document(each.name)]
        if not tables:
            raise Refusal(f"{path}: This folder holds no tables. Folders inside it are not read.")
        yield from tables


def contents(paths: list[Path]) -> Iterator[File]:
    """Yields each file's name and content, one in memory at a time. Equal names are told apart by their folders."""
    names = [path.name for path in paths]
    for path in paths:
        name = path.name if names.count(path.name) == 1 else path.as_posix()
        try:
            yield name.encode(errors="replace").decode(), read_file(path)
        except TableError as error:
            raise Refusal(f"{path}: {error}") from None


def _require_access(user: User | None, facility: Facility | str) -> None:
    if isinstance(facility, Facility):
        access.require(user, facility, Role.OPERATOR)
        return
    access.require_installation_admin(user)
    try:
        Facility._meta.get_field("code").clean(facility, None)
    except ValidationError as error:
        raise Refusal(f"{facility!r} cannot be a facility's code. {error.messages[0]}") from None
