"""Two threads sign at the same moment, each having checked before either writes. Prints what became of each."""

import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, local
from unittest.mock import patch

from django.db import connection

from sis_changes import chain
from sis_changes.services import deciding
from sis_core.errors import Refusal
from sis_core.models import Role
from sis_core.services.facilities import create_facility
from tests.changes.desk import Desk
from tests.support.plant import add_user


def race(desk, proposals, signers):
    both_checked, own, check = Barrier(2, timeout=60), local(), deciding.standing_of

    def check_then_wait(*arguments):
        found = check(*arguments)
        if not vars(own):
            own.waited = both_checked.wait()
        return found

    def sign(proposal, signer):
        try:
            return desk.approve(proposal, signer).act
        except Refusal as refusal:
            return str(refusal)
        finally:
            connection.close()

    with patch.object(deciding, "standing_of", check_then_wait), ThreadPoolExecutor(2) as pool:
        return sorted(pool.map(sign, proposals, signers), key="approved".__ne__)


def races():
    facility = create_facility(None, "RACE")
    signers = [add_user(name, Role.RESPONSIBLE, facility) for name in ("first", "second")]
    desk = Desk(facility, signers[0])
    rivals = race(desk, [desk.submitted(ESV=24), desk.submitted(PT=24)], signers)
    same = race(desk, [desk.submitted(ESV_3=6)] * 2, signers)
    found = chain.verify(facility)
    return json.dumps({"rivals": rivals, "same": same, "records": len(found.digests), "faults": found.faults})
