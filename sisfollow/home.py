"""The data folder and the secret kept in it."""

import os
import secrets
import tempfile
from pathlib import Path

from platformdirs import user_data_path


def data_folder() -> Path:
    """Gives `SISFOLLOW_HOME`, or the platform's folder for user data. The demo has a folder of its own inside it."""
    folder = Path(os.environ.get("SISFOLLOW_HOME") or user_data_path("sisfollow", appauthor=False))
    folder = folder.expanduser().resolve()
    return folder / "demo" if is_demo() else folder


def is_demo() -> bool:
    return os.environ.get("SISFOLLOW_DEMO") == "1"


def stored_secret(folder: Path) -> str:
    """Gives the installation's secret key, which is made on first use and readable by its owner alone."""
    path = folder / "secret.key"
    if not path.exists():
        handle, draft = tempfile.mkstemp(dir=folder)
        with os.fdopen(handle, "w") as file:
            file.write(secrets.token_urlsafe(50))
        try:
            # A link never replaces: of two processes that start together, both end up with the first key.
            os.link(draft, path)
        except FileExistsError:
            pass
        except OSError:  # a file system without links
            Path(draft).replace(path)
        Path(draft).unlink(missing_ok=True)
    return path.read_text().strip()
