"""The preview of an undo, as pages and the API give it. `api/shapes.py` describes it for the schema."""

from typing import TypedDict

from sis_core.models import Role


class Remark(TypedDict):
    text: str
    url: str  # of the page that shows more, or empty


class RestoredValue(TypedDict):
    record: str
    field: str
    now: str
    restored: str


class UndoTally(TypedDict):
    records: str  # such as "equipment groups"
    removed: int
    restored: int
    put_back: int


class UndoPreview(TypedDict):
    """What undoing an import would do. Lists are cut; the counts are complete."""

    obstacles: list[Remark]
    role: str
    tallies: list[UndoTally]
    restored: list[RestoredValue]
    failure_count: int
    failures: list[Remark]
    loosening_count: int
    loosenings: list[str]
    warnings: list[Remark]


def impossible(why: str) -> UndoPreview:
    """Gives the preview where there is nothing to undo."""
    return {
        "obstacles": [{"text": why, "url": ""}],
        "role": Role.OPERATOR.value,
        "tallies": [],
        "restored": [],
        "failure_count": 0,
        "failures": [],
        "loosening_count": 0,
        "loosenings": [],
        "warnings": [],
    }
