"""The log files in the data folder. Settings load this module, so it imports nothing of Django's."""

import logging
import os
from datetime import date, timedelta
from pathlib import Path


class DailyFile(logging.Handler):
    """A file for each day. No file is ever renamed, so any number of processes can append at once."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.folder.mkdir(exist_ok=True, mode=0o700)
            handle = os.open(_file_of(self.folder, date.today()), os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
            try:
                os.write(handle, f"{self.format(record)}\n".encode(errors="backslashreplace"))
            finally:
                os.close(handle)
        except Exception:
            self.handleError(record)


def delete_old(folder: Path, days: int) -> None:
    oldest_kept = _file_of(folder, date.today() - timedelta(days))
    for path in folder.glob("sisfollow-????-??-??.log"):
        if path < oldest_kept:
            path.unlink(missing_ok=True)


def _file_of(folder: Path, day: date) -> Path:
    return folder / f"sisfollow-{day}.log"
