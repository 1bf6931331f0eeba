"""Credit only what the records show: one open question spoils a sound plant. PRINCIPLES=50 tries more plants."""

import os
from datetime import timedelta

import pytest

from sis_assessment.services.assessing import outcome_of
from sis_changes import services
from sis_changes.planning import Wishes
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Role
from sis_events.models import TestRecord
from sis_register.models import Group, Tag
from tests.assessment.awkward_facilities import MadeUpFacility
from tests.changes.desk import Desk
from tests.support.plant import Plant, add_user

pytestmark = [
    pytest.mark.django_db,
    pytest.mark.sweep,
    pytest.mark.parametrize("seed", range(int(os.environ.get("PRINCIPLES", "2")))),
]


class SoundFacility(MadeUpFacility):
    """Tested on time for years, with few failures, each reported and repaired, and SIFs that have room to spare."""

    def __init__(self, seed):
        super().__init__(seed)
        self.first = today() - timedelta(self.random.randint(3000, 5000))
        for group in "ABC"[: self.random.randint(2, 3)]:
            self.add_group(group)
        free = self.random.sample(self.tables["tags"], len(self.tables["tags"]))
        for number in range(self.random.randint(2, 4)):
            self.add_sif(f"SIF-{number}", [row["tag"] for row in free[6 * number : 6 * number + 6]])

    def some_day(self):
        return self.first + timedelta(self.random.randint(10, (today() - self.first).days - 10))

    def add_group(self, group):
        months = self.random.choice((6, 12))
        self.add(
            "groups",
            group=group,
            equipment_type="shutdown valve",
            design_rate=self.random.choice((3e-6, 5e-6)),
            design_interval_months=months,
            pfd_budget=self.maybe(0.5, 0.04),
            proof_test_coverage=self.maybe(0.3, 0.98),
            repair_hours=self.maybe(0.5, 48),
            beta=0.05,
        )
        if self.maybe(0.5, True):
            self.add("periods", group=group, start=self.first)
        tags = [f"{group}-{number}" for number in range(self.random.randint(16, 20))]
        for tag in tags:
            self.add("tags", tag=tag, group=group, in_service=self.first)
            step = months * 730 // 24 - self.random.randint(0, 20)
            for days in range(step, (today() - self.first).days, step):
                self.add("tests", tag=tag, date=self.first + timedelta(days), kind="proof", result="pass")
        self.add_settled_events(*self.random.sample(tags, 3))

    def add_settled_events(self, failed, tripped, bypassed):
        test = self.random.choice([row for row in self.tables["tests"] if row["tag"] == failed][:-1])
        test["result"] = "fail"
        reported = test["date"] + timedelta(self.random.choice((0, 1, 3)))
        self.notify(failed, reported, classification="DU", detection="functional test", repaired=reported)
        self.notify(tripped, self.some_day(), classification="safe", failure_mode="SPO")
        start = self.some_day()
        self.add("bypasses", tag=bypassed, start=start, end=start + timedelta(2))

    def add_sif(self, sif, tags):
        self.add("sifs", sif=sif, sil=1, demands_per_year=self.maybe(0.5, 0.2))
        self.add("demands", sif=sif, date=self.some_day(), kind=self.random.choice(("real", "spurious")))
        for number in range(self.random.randint(1, 2)):
            voting = self.random.choice(("1oo1", "1oo2", "2oo3"))
            for channel in range(1, int(voting[-1]) + 1):
                self.add("sif-elements", sif=sif, subsystem=number, voting=voting, channel=channel, tag=tags.pop())


class SoundDesk(Desk):
    """The steps of a proposal, on a sound facility."""

    def __init__(self, seed, folder):
        self.made_up = SoundFacility(seed)
        self.random = self.made_up.random
        Plant.__init__(self, self.made_up.imported(folder))
        self.author = add_user("author", Role.RESPONSIBLE, self.facility)
        self.signer = add_user("signer", Role.RESPONSIBLE, self.facility)
        self.groups = {group.name: group for group in Group.objects.all()}
        self.tags = {tag.name: tag for tag in Tag.objects.all()}

    def last_test(self, tag):
        return TestRecord.objects.filter(tag=self.tags[tag]).latest("date")


def fail_the_last_test(desk, tag):
    desk.change(desk.last_test(tag), result="fail")


def fail_a_partial_test(desk, tag):
    desk.test(tag, today(), result="fail", kind="partial")


def leave_a_notification_unreviewed(desk, tag):
    day = desk.made_up.some_day()
    mode = desk.random.choice(("", "SPO", "FTC"))
    desk.notify(tag, day, repaired=desk.random.choice((None, day)), failure_mode=mode)


def report_of(facility):
    report = outcome_of(facility, today()).report()
    return {each["group"]: each for each in report["groups"]}, {each["sif"]: each for each in report["sifs"]}


def planned(facility):
    return services.solve_plan(facility, today(), Wishes())["intervals"]


def test_a_sound_plant_is_quiet_and_an_advised_interval_can_be_signed(seed, tmp_path):
    desk = SoundDesk(seed, tmp_path)
    groups, sifs = report_of(desk.facility)

    assert [(each["status"], each["reasons"]) for each in sifs.values()] == [("ok", [])] * len(sifs)
    assert [(each["advice"], each["concerns"]) for each in groups.values()] == [("lengthen", [])] * len(groups)
    name = desk.random.choice(sorted(groups))
    proposal = desk.approved(**{name: groups[name]["advised_months"]})
    proposal.refresh_from_db()
    assert proposal.state == "approved"


@pytest.mark.parametrize("spoil", [fail_the_last_test, fail_a_partial_test, leave_a_notification_unreviewed])
def test_an_open_question_leaves_no_sif_of_its_tag_ok_and_its_group_no_longer_interval(seed, spoil, tmp_path):
    desk = SoundDesk(seed, tmp_path)
    elements = desk.made_up.tables["sif-elements"]
    tag = desk.random.choice(elements)["tag"]
    name = desk.tags[tag].group.name
    groups, sifs = report_of(desk.facility)
    current, advised = groups[name]["interval_months"], groups[name]["advised_months"]
    assert {each["status"] for each in sifs.values()} == {"ok"}
    assert min(advised, planned(desk.facility)[name]) > current
    submitted_before = desk.submitted(**{name: advised})

    spoil(desk, tag)

    groups, sifs = report_of(desk.facility)
    assert "ok" not in {sifs[row["sif"]]["status"] for row in elements if row["tag"] == tag}
    assert groups[name]["advice"] != "lengthen"
    assert max(groups[name]["advised_months"], planned(desk.facility)[name]) <= current
    with pytest.raises(Refusal, match=tag):
        desk.approve(submitted_before)
    with desk.writing() as writer:
        services.withdraw(writer, submitted_before)
    with pytest.raises(Refusal, match=tag):
        desk.approve(desk.justified(**{name: advised}))


def as_operated(facility):
    return {name: each["pfd_as_operated"] for name, each in report_of(facility)[1].items()}


def assert_none_lower(after, before):
    assert {name for name, pfd in after.items() if pfd < before[name] * (1 - 1e-9)} == set()


def test_a_bypass_never_lowers_pfd_as_operated(seed, tmp_path):
    desk = SoundDesk(seed, tmp_path)
    first = before = as_operated(desk.facility)
    for number, row in enumerate(desk.random.choices(desk.made_up.tables["sif-elements"], k=5)):
        start = today() - timedelta(200 * number + desk.random.randrange(9))
        desk.bypass(row["tag"], start, desk.made_up.maybe(0.7, start + timedelta(300)))
        after = as_operated(desk.facility)
        assert_none_lower(after, before)
        before = after
    assert after != first


def test_losing_a_passed_test_never_lowers_pfd_as_operated(seed, tmp_path):
    """But for a tag's first, before which it is taken to have been tested at its interval."""
    desk = SoundDesk(seed, tmp_path)
    first = before = as_operated(desk.facility)
    for row in desk.random.choices(desk.made_up.tables["sif-elements"], k=5):
        latest = TestRecord.objects.filter(tag=desk.tags[row["tag"]], result="pass").order_by("-date")[:2]
        with desk.writing() as writer:
            writer.delete(desk.random.choice(latest))
        after = as_operated(desk.facility)
        assert_none_lower(after, before)
        before = after
    assert after != first
