from datetime import datetime

from pydantic import BaseModel

FORMAT = 1
NAME = "manifest.json"
# The archive's comment: the SHA-256 of the manifest, which has that of every table.
COMMENT_PREFIX = b"sisfollow backup "


class TableEntry(BaseModel):
    columns: list[str]
    rows: int
    sha256: str
    last_id: int | None  # the highest ever given out


class Manifest(BaseModel):
    format: int
    version: str
    made_at: datetime
    demo: bool
    migrations: list[tuple[str, str]]
    tables: dict[str, TableEntry]

    @property
    def rows(self) -> int:
        return sum(entry.rows for entry in self.tables.values())


def member_of(table: str) -> str:
    return f"tables/{table}.jsonl"
