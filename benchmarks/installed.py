"""A made-up facility in an installation of its own, for the benchmarks that need one."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from facility_tables import write_facility
from importing import MANAGE, run


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scale", type=float, default=1, help="1 is 5,000 tags and 100,000 tests")
    parser.add_argument("--home", type=Path, help="keep the data here, and use it again next time")
    return parser


@contextmanager
def installed(scale: float, home: Path | None) -> Iterator[Any]:
    """Sets Django up in this process and gives the facility. DATABASE_URL must name a database kept for this."""
    with tempfile.TemporaryDirectory() as folder:
        home = home or Path(folder) / "home"
        sys.path[:0] = roots = [str(MANAGE.parent), str(MANAGE.parent / "apps")]
        os.environ |= {"SISFOLLOW_HOME": str(home), "DJANGO_SETTINGS_MODULE": "sisfollow.settings"}
        os.environ["PYTHONPATH"] = os.pathsep.join(roots)
        import django

        import sisfollow.celery  # noqa: F401

        django.setup()
        from sis_core.models import Facility

        run(home, "migrate")
        code = f"BENCH-{scale:g}"
        if not Facility.objects.with_code(code).exists():
            print(f"import: {run(home, 'import', write_facility(Path(folder) / 'tables', scale), '--facility', code)}")
        yield Facility.objects.with_code(code).get()


def member(facility: Any, name: str, role: str) -> Any:
    from sis_core.models import Role, User
    from sis_core.services import accounts

    name = f"{name}-{facility.code}"
    user = User.objects.filter(username=name).first() or User.objects.create(username=name)
    accounts.set_role(None, user, facility, Role(role))
    return user


@contextmanager
def without_data() -> Iterator[None]:
    """Sets Django up in this process for a benchmark that reads no records."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"SISFOLLOW_HOME": folder, "DJANGO_SETTINGS_MODULE": "sisfollow.settings"}
        import django

        django.setup()
        yield
