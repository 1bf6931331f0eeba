"""Run in an installation restored from a stored backup: visits each proposal, and prints what it found."""

import json

from django.test import Client
from django.urls import reverse

from sis_assessment.services.assessing import assess
from sis_changes import chain, services
from sis_changes.models import Proposal
from sis_changes.services.deciding import _sign
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Role
from sis_core.services.writing import changing
from sis_events.models import Notification
from sis_exchange.reports.writing import decision_report
from tests.api.client import check_against_schema
from tests.reports.test_reports import words_of
from tests.support.plant import add_user


def refusal_of(act):
    try:
        act()
    except Refusal as refusal:
        return str(refusal)
    return ""


def statuses(client):
    for proposal in Proposal.objects.all():
        code = proposal.facility.code
        for name in ("proposal", "proposal_effects", "proposal_sign"):
            yield client.get(reverse(name, args=[code, proposal.pk]), follow=True).status_code
        path = f"/api/v1/facilities/{code}/proposals/{proposal.pk}/"
        check_against_schema("GET", path, answer := client.get(path))
        yield answer.status_code


def visit():
    user, client = add_user("visitor", Role.ADMIN, None), Client(headers={"Host": "localhost"})
    signer, longer = services.Signer(user, "test"), Proposal.objects.get(title__startswith="PSV")
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    seen = set(statuses(client))
    with changing(longer.facility, user, "test") as writer:
        writer.create(Notification(name="NEW", tag=longer.intervals.get().group.tags.first(), date=today()))
    assess(longer.facility)
    seen |= set(statuses(client))
    signing = refusal_of(lambda: services.approve(signer, longer))
    # As those versions signed it: their dossier, and no look for stops.
    with changing(longer.facility, user, "test") as writer:
        _sign(writer, signer, longer, "approved", "", {})
    seen |= set(statuses(client))
    client.force_login(Proposal.objects.get(state="draft").author, backend="django.contrib.auth.backends.ModelBackend")
    seen.add(client.get(Proposal.objects.get(state="draft").get_absolute_url()).status_code)
    done = Proposal.objects.get(state="implemented")
    decision_report(longer, "xlsx")
    found = {
        "states": sorted(Proposal.objects.values_list("state", flat=True)),
        "statuses": sorted(seen),
        "signing": signing,
        "implementing": refusal_of(lambda: services.implement(user, longer, today(), "Anyway.")),
        "pdf": words_of(decision_report(done, "pdf")),
        "faults": chain.verify(done.facility).faults,
    }
    return json.dumps(found)
