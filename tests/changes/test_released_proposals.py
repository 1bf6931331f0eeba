"""Proposals and signed records that earlier versions stored."""

import json

import pytest

from tests.support import DATA
from tests.support.installation import QuickInstallation


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_stored_proposals_verify_show_and_meet_todays_rules(version, tmp_path):
    installation = QuickInstallation(tmp_path)
    installation.run("restore", DATA / "backups" / version / "backup.zip")
    assert "NORTH: 2 signed records, intact" in installation.run("verify").stdout
    command = "from tests.changes.released_proposals import visit; print(visit())"
    found = json.loads(installation.run("shell", "--no-imports", "-c", command).stdout)
    assert found["states"] == ["approved", "draft", "implemented", "submitted"]
    assert (found["statuses"], found["faults"]) == ([200], [])
    assert f"sisfollow {version} did not look for them" in found["pdf"] and "at the 70 % rates" in found["pdf"]
    assert "cannot be signed off" in found["signing"]
    assert "while a stop stands" in found["implementing"]
