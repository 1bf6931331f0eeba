"""What users can say about how their files are to be read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypedDict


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
    by_source: dict[str, OwnOptions]
    tags: dict[str, str]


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
    leave_out: bool | None = None  # none: only a workbook's sheets that are hidden or hold no table
    header_row: int = 0
    # Any of the above for one file or sheet, by its label.
    by_source: dict[str, OwnOptions] = field(default_factory=dict)
    # Tags of the register, by the natural key of what files call them.
    tags: dict[str, str] = field(default_factory=dict)
    mappings: Sequence[SavedMapping] = ()

    def of(self, source: str) -> "Options":
        """Gives the options that hold for one file or sheet."""
        return replace(self, **self.by_source.get(source, {}))
