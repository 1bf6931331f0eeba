"""What users can say about how their files are to be read."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import TypedDict

from sis_core.tables.dates import ORDERS
from sis_core.tables.numbers import MARKS
from sis_exchange.kinds import KINDS, Kind
from sis_exchange.kinds.headings import Match, match_heading
from sis_exchange.questions import key_of


class _BasicOptions(TypedDict, total=False):
    kind: str
    date_order: str
    decimal: str
    encoding: str
    header_row: int


class OwnOptions(_BasicOptions, total=False):
    """The fields of `Options` that are said for one file or sheet alone."""

    leave_out: bool


class UploadOptions(_BasicOptions, total=False):
    """The fields of `Options` that an upload stores, as JSON."""

    columns: dict[str, str]
    mapping: str
    skip_unknown_tags: bool
    effective: str
    by_source: dict[str, OwnOptions]
    tags: dict[str, str]
    values: dict[str, str]
    tag_prefix: str
    answers: dict[str, str]


@dataclass(frozen=True)
class SavedMapping:
    name: str
    kind: str
    columns: dict[str, str]  # by heading id: a column's name, with a unit if need be, or "" to leave it out
    codes: dict[str, dict[str, str]]  # by column, and by the natural key of what the file says
    date_order: str = ""
    decimal: str = ""
    named: bool = False  # by the user, for these files


@dataclass(frozen=True)
class Options:
    """What the user has said about how to read. An empty value leaves it to the file's evidence."""

    kind: str = ""
    date_order: str = ""
    decimal: str = ""
    encoding: str = ""
    columns: dict[str, str] = field(default_factory=dict)  # by heading, as in SavedMapping
    mapping: str = ""  # a saved mapping's name
    skip_unknown_tags: bool = False
    effective: str = ""  # an ISO date: changes to the register are modifications from that day
    leave_out: bool | None = None  # none: only a workbook's sheets that are hidden or hold no table
    header_row: int = 0
    # Any of the above for one file or sheet, by its label.
    by_source: dict[str, OwnOptions] = field(default_factory=dict)
    # Tags of the register, by the natural key of what files call them.
    tags: dict[str, str] = field(default_factory=dict)
    mappings: Sequence[SavedMapping] = ()
    # For rows that lack one, by a column's name, or by "kind.column".
    values: dict[str, str] = field(default_factory=dict)
    tag_prefix: str = ""
    answers: dict[str, str] = field(default_factory=dict)  # by the key of their question

    def of(self, source: str) -> "Options":
        """Gives the options that hold for one file or sheet."""
        own = replace(self, **self.by_source.get(source, {}))

        def answered(option: str, choices: Container[str]) -> str:
            answer = self.answers.get(key_of("format", option, source), "")
            return answer if answer in choices else getattr(own, option)

        return replace(
            own,
            kind=answered("kind", KINDS),
            date_order=answered("date_order", ORDERS),
            decimal=answered("decimal", MARKS),
        )

    def values_for(self, kind: Kind) -> dict[str, tuple[Match, str]]:
        """Gives the values that are set for a kind of table, by column: what their name matches, and their text."""
        found = {}
        for name, text in sorted(self.values.items(), key=lambda each: "." in each[0]):
            match = match_heading(kind, name.removeprefix(f"{kind.name}."))
            if match and not match.doubt:
                found[match.column.name] = (match, text)
        return found
