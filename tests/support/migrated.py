"""An empty SQLite database, migrated by the real command once for all processes and runs."""

import hashlib
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.files import locks

from tests.support import ROOT
from tests.support.installation import Installation


def migrated_database(folder):
    """It is kept in the folder, and made again when a migration, the settings or a library's version has changed."""
    sources = [ROOT / "constraints.txt", ROOT / "sisfollow/settings.py", *sorted(ROOT.glob("apps/*/migrations/*.py"))]
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in sources)).hexdigest()
    kept = folder / digest / "sisfollow.sqlite3"
    with (folder / "lock").open("wb") as lock:
        locks.lock(lock, locks.LOCK_EX)
        if not kept.exists():
            with TemporaryDirectory(dir=folder) as home:
                Installation(Path(home)).run("migrate", "--skip-checks")
                kept.parent.mkdir(exist_ok=True)
                Path(home, kept.name).rename(kept)
    return kept
