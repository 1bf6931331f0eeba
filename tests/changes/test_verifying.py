import hashlib
import json

import pytest
from django.core.management import call_command
from django.db import connection
from django.urls import reverse

from sis_changes import chain
from sis_changes.models import Proposal, SignedRecord
from sis_core.errors import Refusal
from sis_core.models import Change


@pytest.fixture
def records(desk):
    desk.implement(desk.approved(ESV=18))
    desk.approved(PT=9)
    return list(SignedRecord.objects.all())


def behind_the_product(statement, *values):
    with connection.cursor() as cursor:
        cursor.execute(statement.replace("RECORDS", SignedRecord._meta.db_table), values)


def test_anyone_can_check_the_chain_from_the_downloaded_records(records, signed_in, capsys):
    previous, client = "0" * 64, signed_in("viewer")
    for record in records:
        text = client.get(reverse("signed_file", args=["PLANT", record.pk])).content
        assert json.loads(text)["previous"] == previous
        previous = hashlib.sha256(text).hexdigest()
    call_command("verify", expect=[records[0].digest])
    assert f"PLANT: 3 signed records, intact, head {previous}" in capsys.readouterr().out


def test_the_product_cannot_change_or_delete_a_record(records):
    everything = SignedRecord.objects.all()
    for attempt in (records[0].save, records[0].delete, everything.delete, lambda: everything.update(text="")):
        with pytest.raises(Refusal, match="cannot be changed or deleted"):
            attempt()


def altered(records):
    behind_the_product("UPDATE RECORDS SET text = %s WHERE sequence = 1", records[0].text.replace("Few", "No"))


def altered_and_hashed_again(records):
    text = records[0].text.replace("Few", "No")
    behind_the_product("UPDATE RECORDS SET text = %s, digest = %s WHERE sequence = 1", text, chain.digest_of(text))


def last_removed_and_its_proposal_reset(records):
    behind_the_product("DELETE FROM RECORDS WHERE sequence = 3")
    Proposal.objects.filter(number=2).update(state="submitted")


TAMPERING = {
    "Record 1 (P-1) has been altered": altered,
    "Record 2 (P-1) does not follow": altered_and_hashed_again,
    "comes where record 2 should be": lambda records: behind_the_product("DELETE FROM RECORDS WHERE sequence = 2"),
    "P-2 is marked approved": lambda records: behind_the_product("DELETE FROM RECORDS WHERE sequence = 3"),
    "that the chain lacks": last_removed_and_its_proposal_reset,
    "differs from the proposal": lambda records: records[2].proposal.intervals.update(months=24),
}


@pytest.mark.parametrize("said", TAMPERING)
def test_tampering_is_found_and_named(records, said, capsys):
    TAMPERING[said](records)
    with pytest.raises(Refusal, match="PLANT have been tampered with"):
        call_command("verify", facility="plant")
    assert said in capsys.readouterr().out


def test_a_removal_that_leaves_no_trace_is_found_only_with_a_hash_kept_elsewhere(records, facility):
    last_removed_and_its_proposal_reset(records)
    Change.objects.filter(model="sis_changes.proposal", record_id=records[2].proposal_id).delete()
    assert chain.verify(facility).faults == []
    with pytest.raises(Refusal, match="No signed record has the hash"):
        call_command("verify", expect=[records[2].digest])
