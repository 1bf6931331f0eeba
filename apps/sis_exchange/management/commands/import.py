import io
import json
from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, Unpack

from sis_core.commands import DataCommand, day_argument
from sis_core.errors import Refusal
from sis_core.tables.dates import ORDERS
from sis_core.tables.numbers import MARKS
from sis_exchange.failing_rows import write_failing_rows
from sis_exchange.kinds import KINDS
from sis_exchange.kinds.headings import is_heading
from sis_exchange.outcome import ImportRefused, Outcome
from sis_exchange.reading import Options
from sis_exchange.services.importing import contents, files_in, import_paths, with_mappings

MOST_LISTED = 20


class _Arguments(TypedDict):
    """The command line, as `add_arguments` has it parsed."""

    paths: list[str]
    facility: str
    kind: str | None
    dry_run: bool
    reason: str
    effective: date | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    skip_unknown_tags: bool
    mapping: str | None
    column: list[tuple[str, str]]
    header_row: int
    set: list[tuple[str, str]]
    tag_prefix: str
    answer: list[tuple[str, str]]
    failing_rows: Path | None
    format: str


class Command(DataCommand):
    help = "Read tables into a facility, all or nothing. The facility is created if it is new."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("paths", nargs="+", metavar="PATH", help="files or a folder, in any order")
        add("--facility", required=True, metavar="CODE")
        add("--kind", choices=KINDS, metavar="KIND", help=f"default: from the columns. One of {', '.join(KINDS)}")
        add("--dry-run", action="store_true", help="say what would change, and write nothing")
        add("--reason", default="", help="for the history; default: the files' names")
        add(
            "--effective",
            type=day_argument,
            metavar="DATE",
            help="changes to the register are modifications from this day; default: they are corrections",
        )
        add("--date-order", choices=ORDERS, help="for dates such as 03/04/2025; default: from the file")
        add("--decimal", choices=MARKS, help="for numbers such as 1,500; default: from the file")
        add("--encoding", help="for text that is not UTF-8, UTF-16 or Windows-1252, such as cp850")
        add("--skip-unknown-tags", action="store_true", help="leave out events on tags that are not in the register")
        add("--mapping", metavar="NAME", help="a mapping saved on the import page; default: the one that fits")
        add(
            "--column",
            action="append",
            default=[],
            type=_assignment,
            metavar="HEADING=COLUMN",
            help="read a heading as this column; with nothing after = it is left out",
        )
        for flag, form, about in (
            ("--set", "COLUMN=VALUE", "a value for every row that lacks one, such as in_service=2021-01-01"),
            ("--answer", "KEY=VALUE", "the answer to a question that an earlier run has asked"),
        ):
            add(flag, action="append", default=[], type=partial(_pair, form), metavar=form, help=about)
        add("--tag-prefix", default="", metavar="TEXT", help="take this off the front of tags, such as a plant's code")
        add("--header-row", type=int, default=0, metavar="N", help="default: the row with the most known headings")
        add("--failing-rows", type=Path, metavar="FILE", help="write the rows that have errors to this xlsx file")
        add("--format", choices=("text", "json"), default="text")

    def handle(self, *args: Any, **given: Unpack[_Arguments]) -> None:
        options = Options(
            kind=given["kind"] or "",
            date_order=given["date_order"] or "",
            decimal=given["decimal"] or "",
            encoding=given["encoding"] or "",
            columns=dict(given["column"]),
            mapping=given["mapping"] or "",
            skip_unknown_tags=given["skip_unknown_tags"],
            header_row=given["header_row"],
            values=dict(given["set"]),
            tag_prefix=given["tag_prefix"],
            answers=dict(given["answer"]),
            effective=str(given["effective"] or ""),
        )
        try:
            outcome = import_paths(
                None, given["facility"], given["paths"], given["reason"], options=options, dry_run=given["dry_run"]
            )
        except ImportRefused as refusal:
            self._report(refusal.outcome, given)
            if given["failing_rows"]:
                self._save_failing_rows(refusal.outcome, options, given["paths"], given["failing_rows"])
            if refusal.outcome.unknown_tags and not options.skip_unknown_tags:
                raise Refusal(f"{refusal}\n--skip-unknown-tags leaves out the rows of unknown tags.") from None
            raise
        self._report(outcome, given)
        if given["format"] == "text":
            for tally in outcome.tallies:
                self.stdout.write(str(tally))
            self.stdout.write(_conclusion(outcome, given["facility"], given["dry_run"]))

    def _save_failing_rows(self, outcome: Outcome, options: Options, paths: list[str], target: Path) -> None:
        files = contents(list(files_in(paths)))
        options = with_mappings(outcome.facility or "", options)
        workbook = io.BytesIO()
        if write_failing_rows(workbook, outcome, files, options):
            target.write_bytes(workbook.getvalue())
            self.note(f"The failing rows are in {target}.")

    def _report(self, outcome: Outcome, given: _Arguments) -> None:
        for reading in outcome.readings:
            if reading.rows and not reading.left_out:
                self.note(f"{reading.source}: {reading.rows:,} rows of {reading.kind}; {reading.manner}")
        for line in outcome.warnings.lines(MOST_LISTED):
            self.note(f"warning: {line}")
        if outcome.unknown_tags and given["skip_unknown_tags"]:
            self.note(f"warning: skipped the rows of {outcome.unknown_tag_count:,} tags that are not in the register:")
            for each in outcome.unknown_tags:
                hint = f"; is it {each['near']}?" if each["near"] else ""
                self.note(f"  {each['tag'] or '(no tag)'}: {each['rows']:,} row(s){hint}")
        if given["format"] == "json":
            self.stdout.write(json.dumps(outcome.as_json(), indent=2))


def _conclusion(outcome: Outcome, code: str, dry_run: bool) -> str:
    if dry_run:
        creating = "" if outcome.facility else f" The facility {code} would be created."
        return f"Dry run: nothing was written.{creating}"
    return f"Imported into {code}." if outcome.change_set else f"Nothing changed in {code}."


def _pair(form: str, text: str) -> tuple[str, str]:
    # A key may hold a file's name, and a value any text.
    name, _, value = text.rpartition("=") if form.startswith("KEY") else text.partition("=")
    if not name.strip() or not value.strip():
        raise ArgumentTypeError(f"expected {form}, not {text!r}")
    return name.strip(), value.strip()


def _assignment(text: str) -> tuple[str, str]:
    heading, sign, column = text.rpartition("=")
    if not sign or not heading.strip():
        raise ArgumentTypeError(f"expected HEADING=COLUMN, not {text!r}")
    if column.strip() and not is_heading(column.strip()):
        raise ArgumentTypeError(f"no table has a column {column!r}")
    return heading.strip(), column.strip()
