"""A facility with at least two records of every kind, and for each route a request that is right."""

import re

from django.core.files.base import ContentFile

from sis_assessment.models import Action
from sis_assessment.services.assessing import assess
from sis_changes import services
from sis_changes.services.deferring import request_deferral
from sis_core.dates import today
from sis_core.documents import Document
from sis_core.jobs import running
from sis_core.models import Job
from sis_events.models import ModeRule, Standby, TestRecord
from sis_events.services.attaching import attach
from sis_exchange.models import Upload
from sis_exchange.services import import_records
from sis_exchange.services.uploads import start_upload
from sis_register.models import Modification, Replacement
from sis_studies.services import calculations, evidence, studies
from sis_studies.starters import Start
from tests.api.client import Api
from tests.changes.desk import Desk, ago
from tests.support import PASSWORD

VALVE = {"tests": {"proof": {"interval": 8760}}, "modes": [{"rate": 2e-6, "revealed_by": ["proof"]}]}
MODEL = {"mission_time": 8760, "subsystems": [{"name": "valve", "voting": "1oo1", "channel": VALVE}]}
DAY = str(ago(3))
EVENT = {"tag": "PT-2", "date": DAY}
# By operation id. Others take an empty body.
BODIES = {
    "facilities_create": {"code": "NEW", "facility_name": "New"},
    "calc_evaluate": MODEL,
    "groups_create": {"group": "New", "design_rate": 1e-6, "design_interval_months": 12},
    "groups_reassess_beta": {
        "subsystems": [{"sif": "PAIR", "subsystem": "both"}],
        "beta": 0.2,
        "beta_reassessment": "Ice",
    },
    "unsigned_changes_confirm": {"comment": "Checked"},
    "tags_create": {"tag": "New", "group": "PT", "in_service": DAY},
    "sifs_create": {"sif": "New", "sil": 2},
    "sifs_replace_structure": {"subsystems": [{"subsystem": "s", "voting": "1oo1", "channels": [["PT-2"]]}]},
    "notifications_create": EVENT,
    "notifications_review": {"classification": "DU"},
    "notifications_review_many": {"reviews": [{"notification": "N-1", "classification": "safe", "version": 1}]},
    "mode_rules_set_rule": {"failure_mode": "FTC", "effect": "safe"},
    "tests_create": EVENT | {"result": "pass"},
    "tests_campaign": {"date": DAY, "results": [{"tag": "PT-2", "result": "fail"}]},
    "bypasses_create": {"tag": "PT-2", "start": DAY},
    "demands_create": {"sif": "TRIP", "date": DAY, "kind": "real"},
    "demands_credit": {"tags": ["PT-1"], "equivalent": True, "complete": True},
    "standby_create": {"tag": "PT-2", "standby_start": DAY},
    "replacements_create": {"tag": "PT-2", "date": DAY, "kind": "replaced"},
    "deferrals_create": {"tags": ["LATE-3"], "deferred_to": str(ago(-30)), "reason": "No shutdown"},
    "deferrals_sign": {"password": PASSWORD, "comment": "Accepted"},
    "deferrals_reject": {"password": PASSWORD, "comment": "No"},
    "periods_create": {"group": "PT", "start": DAY},
    "actions_create": {"title": "Look", "group": "PT", "owner": "operator"},
    "proposals_create": {"intervals": [{"group": "PT", "months": 6}]},
    "proposals_approve": {"password": PASSWORD},
    "proposals_reject": {"password": PASSWORD, "comment": "No"},
    "proposals_implement": {"effective": str(today())},
    "studies_create": {"cases": [MODEL]},
    "studies_calculate": {"kind": "tornado"},
    "studies_attach": {"proposal": "P-1"},
    "calculations_attach": {"proposal": "P-1"},
    "fits_start": {"group": "PT"},
    "upsert_upsert": {"tests": [EVENT | {"result": "pass"}]},
}


class World:
    def __init__(self, facility, users):
        desk = self.desk = Desk(facility, users["responsible"])
        facility.allow_self_approval = True
        facility.save()
        for name in "ABCD":
            desk.group(name, 1e-6, 12, tags=1)
            desk.sif(name, 1, only=("1oo1", [f"{name}-1"]))
        desk.group("LATE", 1e-6, 12)
        for name in ("LATE-1", "LATE-2", "LATE-3"):
            desk.tag(name, "LATE", ago(380))
        desk.change(desk.group("E", 1e-6, 12, tags=2, pfd_budget=0.1), interval_months=18, pfd_budget=0.2)
        desk.sif("LONE", 1, sensor=("1oo1", ["E-1"]), valve=("1oo1", ["LATE-2"]))
        desk.sif("PAIR", 1, both=("1oo2", ["E-1", "E-2"], {"beta": 0.1}))
        for number in (1, 2):
            desk.notify("A-1", ago(50 * number))
            desk.notify("A-1", ago(60 * number), "DU")
            desk.bypass("A-1", ago(number))
            desk.demand("TRIP", ago(100 + 50 * number))
            desk.add(Standby(tag=desk.tags["A-1"], start=ago(900 * number), end=ago(800 * number)))
            desk.add(Replacement(tag=desk.tags["A-1"], date=ago(1000 + number), kind="overhauled"))
            desk.add(Modification(tag=desk.tags["A-1"], column="serial", modified_from=ago(number), value_before="X"))
            desk.add(ModeRule(failure_mode=f"M{number}", effect="safe"))
            desk.add(Action(group=desk.groups["A"], tag=desk.tags["A-1"], title="Look", owner=users["operator"]))
        with desk.writing() as writer:
            for number in (1, 2):
                attach(writer, desk.tags["PT-1"].tests.earliest("date"), Document("a.csv", b"a,%d" % number))
        desk.test("A-1", ago(30))
        valve = desk.change(desk.tags["ESV-2"], max_travel_seconds=30)
        for number in range(1, 7):
            desk.add(TestRecord(tag=valve, date=ago(100 * number + 1), result="pass", travel_seconds=29 - 2 * number))
        self.proposals = {"draft": desk.draft(PT=6), "done": desk.approved(B=6, C=6)}
        desk.implement(self.proposals["done"])
        self.proposals |= {"approved": desk.approved(D=6), "submitted": desk.submitted(ESV=9)}
        desk.answer(self.proposals["draft"])
        self.document = desk.attach(self.proposals["draft"])
        for name in ("LATE-1", "LATE-2"):
            with desk.writing() as writer:
                request_deferral(writer, [desk.tags[name]], "proof", ago(-30), "No shutdown")
        import_records(desk.author, facility, {"tests": [{"tag": "PT-3", "date": DAY, "result": "pass"}]})
        self.uploads = {"imported": Upload.objects.get()}
        for name, tag in (("ready", "PT-1"), ("refused", "NONE")):
            with desk.writing() as writer:
                study = studies.create_study(writer, Start(name, [MODEL], 0.01))
                calculations.start_calculation(writer, calculations.prepare(study, "tornado", {}), study)
                evidence.attach(writer, self.proposals["draft"], evidence.snapshot_of_study(study))
            table = ContentFile(f"tag,date,result\n{tag},2021-01-01,pass\n".encode(), "tests.csv")
            self.uploads[name] = start_upload(desk.author, facility, [table])
            self.plan = services.make_plan(facility)
        for job in Job.objects.filter(state="queued", kind__in=("import", "study_part")):
            running.run_job(job.pk)
        self.api, self.assessment = Api(desk.author), assess(facility)

    def body(self, operation_id):
        if operation_id == "unsigned_changes_confirm_many":
            return {"comment": "Checked", "ids": self.api.column("unsigned-changes/", "id")}
        return BODIES.get(operation_id, {})

    def query(self, route):
        return {"tag": "E-1"} if route.endswith("bypass-cost/") else {}

    def path(self, route):
        route = route.replace("{code}", "PLANT")
        if "{id}" not in route:
            return route
        listing, _, action = route.partition("{id}/")
        states = {"approve/": "submitted", "reject/": "submitted", "reopen/": "submitted"}
        states |= {"implement/": "approved", "change-list/": "done"}
        chosen = {
            "proposals": self.proposals[states.get(action, "draft")].pk,
            "imports": self.uploads[{"failing-rows/": "refused", "undo/": "imported"}.get(action, "ready")].pk,
            "evidence": self.document.pk,
            "assessments": self.assessment.pk,
            "demands": self.desk.sifs["TRIP"].demands.earliest("date").pk,
        }.get(listing.split("/")[-2])
        return route.replace("{id}", str(chosen or self.api.rows(listing + "?ordering=-id")[0]["id"]))

    def version(self, path):
        """Of the record that the path belongs to."""
        return self.api.get(re.sub(r"(/\d+/)(?!structure).*", r"\1", path))["version"]
