"""The first promise: a program written against a release keeps working."""

import pytest

from sis_core.models import Facility
from sis_exchange.services import import_paths
from sis_reliability.version import __version__
from tests.support import DATA
from tests.support.interface import calls, interface

RELEASES = sorted((DATA / "interfaces").glob("*.txt"))


def test_nothing_that_was_released_is_gone(db):
    import_paths(None, "REF", [DATA / "facility"])
    today = interface(Facility.objects.get())
    assert RELEASES
    for release in RELEASES:
        gone = sorted(set(release.read_text().splitlines()) - today)
        assert not gone, f"{release.stem} had these:\n" + "\n".join(gone)


def test_a_release_has_its_snapshot():
    assert ".dev" in __version__ or __version__ in {release.stem for release in RELEASES}


@pytest.mark.parametrize(
    ("later", "holds"),
    [
        (lambda rate, months=12, more=1, *, exact=True, other=0: None, True),
        (lambda rate, interval=12, *, exact=True: None, False),
        (lambda rate, months, *, exact=True: None, False),
        (lambda rate, more=1, months=12, *, exact=True: None, False),
        (lambda rate, months=12: None, False),
        (lambda rate, months=12, *, exact=True, needed: None, False),
    ],
)
def test_only_a_compatible_signature_keeps_every_line(later, holds):
    released = set(calls("f", lambda rate, months=12, *, exact=True: None))
    assert (released <= set(calls("f", later))) == holds
