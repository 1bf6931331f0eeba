"""Each concern is raised by its cause and by nothing less, on a plant that is otherwise sound."""

from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse
from django.utils.html import escape

from sis_assessment import results
from sis_assessment.api import shapes
from sis_assessment.calculation import experience
from sis_assessment.concerns import pages
from sis_assessment.models import Period
from sis_assessment.services.assessing import assess, outcome_of
from sis_changes.services import solve_plan
from sis_core.dates import today
from sis_core.services.writing import changing
from sis_events.services.explaining import save_test
from sis_register.models import Subsystem, Tag, UnsignedChange
from tests.support.plant import Plant


def ago(days):
    return today() - timedelta(days)


class Sound(Plant):
    """Twenty valves and twenty transmitters, tested yearly for ten years without a failure. TRIP has 1oo2 valves."""

    def __init__(self, facility):
        super().__init__(facility)
        for group in ("V", "PT"):
            self.group(group, 2e-6, 12, equipment_type="shutdown valve")
            self.tags |= {
                f"{group}-{n}": Tag(name=f"{group}-{n}", group=self.groups[group], in_service=ago(3700))
                for n in range(20)
            }
        with changing(facility, None, "test") as writer:
            writer.create_many(Tag, self.tags.values())
        self.test_yearly(ago(3335), today())
        self.sif("TRIP", 2, sensor=("1oo1", ["PT-0"]), valves=("1oo2", ["V-0", "V-1"], {"beta": 0.05}))

    def fail(self, tag, days, **values):
        return self.notify(tag, ago(days), "DU", ago(days), **values)

    def outcome(self):
        return outcome_of(self.facility)

    def figures(self, group="V"):
        return self.outcome().groups[self.groups[group].pk]

    def seen(self):
        """The SIF's status, and the concerns that each group meets."""
        outcome = self.outcome()
        met = [{each["code"]: each["level"] for each in group["concerns"]} for group in outcome.groups.values()]
        return outcome.sifs[self.sifs["TRIP"].pk]["status"], *met

    def set_beta(self, **values):
        self.change(Subsystem.objects.get(name="valves"), **values)


@pytest.fixture
def sound(facility):
    return Sound(facility)


def test_a_sound_plant_is_quiet(sound):
    sound.fail("V-5", 1000)
    sound.bypass("PT-0", ago(100), ago(98))
    sound.demand("TRIP", ago(200))
    assert sound.seen() == ("ok", {}, {})
    assert (sound.figures()["advice"], sound.figures()["advised_months"]) == ("lengthen", 18)


def two_channels_fail(sound):
    for tag, days in (("V-0", 900), ("V-1", 880)):
        sound.fail(tag, days, failure_event="Ice")


def pairs_elsewhere_fail(sound):
    for number, days in enumerate([3000, 3000, 1500, 1500]):
        sound.fail(f"V-{number + 4}", days, failure_event=f"Event {days}")


def unsigned(sound):
    change = UnsignedChange(group=sound.groups["V"], what="interval", before=6, after=12, made_on=ago(3))
    sound.add(change)


def old_with_a_mission(sound):
    sound.change(sound.groups["V"], proof_test_coverage=0.99)
    sound.change(sound.sifs["TRIP"], mission_years=10)


def own_interval(sound):
    sound.tag("V-new", "V", ago(10), interval_months=36)
    sound.change(sound.groups["V"], max_interval_months=24)


def outweighed(sound):
    sound.add(Period(group=sound.groups["V"], start=ago(3700), cautious_rate=2.01e-6, override_reason="Sure of it"))
    for number in range(12):
        sound.fail(f"V-{number + 2}", 100 + 300 * number)


def left_out(sound):
    for number in range(8):
        sound.fail(f"V-{number + 2}", 3000 + 50 * number)
    sound.add(Period(group=sound.groups["V"], start=ago(2900)))


def bypassed_in_high_demand(sound):
    sound.sif("OFTEN", 1, {"demand_mode": "high"}, valve=("1oo1", ["V-2"]))
    sound.bypass("V-2", ago(300), ago(100))


def demands(count, **srs):
    def cause(sound):
        sound.change(sound.sifs["TRIP"], **srs)
        for number in range(count):
            sound.demand("TRIP", ago(200 * number))

    return cause


def often_demanded_by_design(sound):
    sound.sif("OFTEN", 1, {"demand_mode": "high"}, sensor=("1oo1", ["PT-1"]), valve=("1oo1", ["V-2"]))
    for number in range(17):
        sound.demand("OFTEN", ago(200 * number))


STOP, OBJECTION = "stop", "objection"
# The code, its cause, the SIF's status, its level, and whether the transmitters meet it too.
CASES = [
    ("failed-test", lambda s: s.test("V-5", ago(2), "fail"), "ok", STOP, True),
    ("failed-test", lambda s: s.test("V-0", ago(2), "fail"), "degraded", STOP, True),
    ("unreviewed", lambda s: s.notify("V-5", ago(2)), "ok", STOP, False),
    ("unreviewed", lambda s: s.notify("V-5", ago(2), failure_mode="FTC"), "ok", STOP, True),
    ("unreviewed", lambda s: s.notify("V-0", ago(2)), "attention", STOP, True),
    ("channel-absent", lambda s: s.change(s.tags["V-1"], out_of_service=ago(2)), "degraded", STOP, True),
    ("no-beta", lambda s: s.set_beta(beta=None), "attention", STOP, True),
    ("records-from", lambda s: s.change(s.facility, all_tags_tested=True), "ok", STOP, True),
    ("unsigned-interval", unsigned, "attention", STOP, True),
    ("as-operated", lambda s: s.bypass("PT-0", ago(100), ago(85)), "attention", OBJECTION, True),
    ("overdue", lambda s: s.tag("V-new", "V", ago(400)), "ok", OBJECTION, False),
    ("demand-rate", demands(4, demands_per_year=0.1), "attention", OBJECTION, True),
    ("demand-rate", demands(17), "attention", OBJECTION, True),
    ("demand-rate", demands(0, demands_per_year=2), "attention", OBJECTION, True),
    ("common-cause", two_channels_fail, "attention", OBJECTION, True),
    ("common-cause", lambda s: [s.fail(tag, 50) for tag in ("V-0", "V-1")], "attention", OBJECTION, True),
    ("common-cause", pairs_elsewhere_fail, "attention", OBJECTION, True),
    ("rising", lambda s: [s.fail(f"V-{n + 2}", 100 * n) for n in range(4)], "ok", OBJECTION, False),
    ("outweighed", outweighed, "ok", OBJECTION, False),
    ("left-out", left_out, "ok", OBJECTION, False),
    ("as-operated", bypassed_in_high_demand, "ok", OBJECTION, False),
    ("past-life", lambda s: s.change(s.groups["V"], useful_life_years=10), "attention", OBJECTION, True),
    ("past-life", old_with_a_mission, "attention", OBJECTION, True),
    ("own-interval", own_interval, "ok", OBJECTION, False),
    ("insufficient", lambda s: s.add(Period(group=s.groups["V"], start=ago(400))), "ok", OBJECTION, False),
    ("bad-actor", lambda s: [s.fail("V-5", days) for days in (2000, 1900)], "ok", OBJECTION, False),
]


@pytest.mark.parametrize(("code", "cause", "status", "level", "reaches"), CASES, ids=[case[0] for case in CASES])
def test_a_concern_gives_the_status_the_advice_the_plan_and_a_place_that_settles_it(
    sound, signed_in, code, cause, status, level, reaches
):
    cause(sound)
    assert sound.seen() == (status, {code: level}, {code: level} if reaches else {})
    assert sound.figures()["advice"] != "lengthen"
    [row] = [row for row in solve_plan(sound.facility)["groups"] if row["group"] == "V"]
    assert [each["code"] for each in row["concerns"]] == [code]
    if level == STOP or code in ("insufficient", "rising"):
        assert row["months"] <= 12

    assess(sound.facility)
    client = signed_in("responsible")
    [concern, *_] = [each for each in sound.outcome().lists["concerns"] if sound.groups["V"].pk in each["against"]]
    page = client.get(reverse("group", args=["PLANT", sound.groups["V"].pk])).text
    assert escape(concern["text"]) in page
    for link in (concern["settle"], *concern["records"]):
        assert client.get(pages.address("PLANT", link)).status_code == 200, link


@pytest.mark.parametrize(
    "nearly",
    [
        demands(3, demands_per_year=0.1),
        demands(12),
        often_demanded_by_design,
        lambda s: [s.fail(f"V-{n + 2}", 100 * n) for n in range(3)],
        lambda s: [s.fail(tag, days) for tag, days in (("V-0", 3000), ("V-1", 2990))],
        lambda s: (s.set_beta(beta=None), s.change(s.groups["V"], beta=0.05)),
        lambda s: s.change(s.facility, all_tags_tested=True, records_from=ago(3000)),
        lambda s: s.change(s.groups["V"], useful_life_years=11),
        lambda s: (two_channels_fail(s), s.set_beta(beta_reassessed_on=ago(1), beta_reassessment="Heated now.")),
    ],
)
def test_what_falls_short_of_a_concern_raises_none(sound, nearly):
    nearly(sound)
    assert sound.seen() == ("ok", {}, {})


def test_a_low_design_rate_does_not_hide_the_failures(sound):
    sound.group("LOW", 1e-8, 12, tags=0)
    sound.tag("LOW-1", "LOW", ago(1900))
    sound.sif("HOPEFUL", 2, valve=("1oo1", ["LOW-1"]))
    for days in (1800, 1400, 1000, 600, 200):
        sound.test("LOW-1", ago(days - 1))
        sound.fail("LOW-1", days)
    figures = sound.outcome().sifs[sound.sifs["HOPEFUL"].pk]
    assert figures["meets_requirement"]
    assert "outweighed" in {each["code"] for each in figures["reasons"]}


def test_an_interval_longer_than_the_look_back_time_is_judged_over_its_whole_cycle(sound):
    sound.group("RARE", 4.4e-7, 60, tags=0)
    sound.tag("RARE-1", "RARE", ago(3600))
    sound.test("RARE-1", ago(1800))
    sound.sif("SLOW", 2, valve=("1oo1", ["RARE-1"]))
    figures = sound.outcome().sifs[sound.sifs["SLOW"].pk]
    assert figures["pfd_as_operated"] > figures["requirement"]
    assert figures["status"] == "ok"
    sound.bypass("RARE-1", ago(50), ago(40))
    [reason] = sound.outcome().sifs[sound.sifs["SLOW"].pk]["reasons"]
    assert reason["text"].endswith("RARE-1 was out of action for 10 days.")


def test_a_group_is_not_advised_a_longer_interval_than_one_that_it_is_tested_with(sound):
    sound.change(sound.groups["V"], tested_with="PT")
    sound.change(sound.groups["PT"], max_interval_months=12)
    assert (sound.figures()["advice"], sound.seen()[1]) == ("held", {"tied": STOP})


def test_a_tie_in_the_register_that_no_interval_suits_costs_no_plan(sound):
    sound.group("A", 1e-6, 0.5, tags=1)
    sound.group("B", 1e-6, 0.7, tags=1, tested_with="A")
    plan = solve_plan(sound.facility)
    assert (plan["intervals"]["A"], plan["intervals"]["B"]) == (0.5, 0.7)
    assert "one interval in common" in plan["warnings"][0]


def test_an_event_that_began_before_the_records_keeps_its_later_failures(sound):
    sound.change(sound.facility, records_from=ago(400))
    for tag, days in (("V-5", 410), ("V-6", 300)):
        sound.fail(tag, days, failure_event="Ice")
    assert sound.figures()["du_failures"] == 1


def test_a_retest_that_fails_on_the_day_of_the_repair_keeps_the_tag_down(sound):
    sound.notify("PT-0", ago(4), "DU", ago(2))
    sound.test("PT-0", ago(4), "fail")
    assert sound.seen()[0] == "ok"
    sound.test("PT-0", ago(2), "fail")
    assert sound.seen()[0] == "failed"


def test_an_old_harmless_notification_explains_no_failed_test(sound):
    note = sound.notify("PT-0", ago(3000), "safe")
    failed = sound.test("PT-0", ago(2), "fail")
    with (
        pytest.raises(ValidationError, match="passed a proof test since"),
        changing(sound.facility, None, "x") as writer,
    ):
        save_test(writer, failed, {"explained_by": note.name})
    failed.refresh_from_db()
    sound.change(failed, explained_by=note.name)
    assert sound.seen()[0] == "failed"


def test_a_new_period_hides_no_recent_question_and_no_tag_that_is_down(sound):
    sound.notify("V-5", ago(30))
    sound.tag("V-idle", "V", ago(900))
    sound.test("V-idle", ago(800), "fail")
    sound.add(Period(group=sound.groups["V"], start=ago(1)))
    assert {"unreviewed", "failed-test"} <= sound.seen()[1].keys()


def test_without_a_channel_the_rest_vote_and_the_design_stays(sound):
    before = sound.outcome().sifs[sound.sifs["TRIP"].pk]
    sound.sif("ALONE", 2, sensor=("1oo1", ["PT-0"]), valves=("1oo1", ["V-0"]))
    sound.change(sound.tags["V-1"], out_of_service=ago(2))
    trip, alone = sound.outcome().sifs.values()
    assert (trip["pfd_operational"], trip["pfd_design"]) == (alone["pfd_operational"], before["pfd_design"])
    sound.change(sound.tags["V-0"], out_of_service=ago(2))
    trip = sound.outcome().sifs[sound.sifs["TRIP"].pk]
    assert (trip["status"], trip["meets_requirement"], trip["sil_achieved"]) == ("failed", False, 0)


@pytest.mark.parametrize(
    ("limit", "advice", "months"), [(3.9e-3, "lengthen", 18), (3e-3, "held", 12), (5.2e-3, "lengthen", 24)]
)
def test_the_advice_goes_only_as_far_as_every_sif_bears(sound, limit, advice, months):
    # The decision rate is ln(1 / 0.3) / (500,000 + 1,776,480) h, which gives 2.3e-3 for each year of interval.
    sound.change(sound.sifs["TRIP"], pfd_requirement=limit)
    figures = sound.figures("PT")
    assert (figures["recommended_months"], figures["advice"], figures["advised_months"]) == (24, advice, months)
    assert sound.seen()[0] == "ok"


def test_tags_in_no_sif_limit_the_plan_unless_the_sifs_stand_for_them(sound):
    for number in range(3):
        sound.fail(f"V-{number + 2}", 1000 * (number + 1))
    assert solve_plan(sound.facility)["intervals"]["V"] == sound.figures()["recommended_months"] == 12
    sound.change(sound.groups["V"], sifs_are_typical=True)
    assert solve_plan(sound.facility)["intervals"]["V"] == 24


def test_groups_that_are_tested_together_are_tied_and_held_together(sound):
    sound.change(sound.groups["V"], tested_with="pt", max_interval_months=18)
    assert solve_plan(sound.facility)["intervals"] == {"PT": 18, "V": 18}
    sound.notify("PT-5", ago(2))
    assert sound.figures()["advice"] == "held"


def test_many_alike_are_listed_as_one_that_leads_to_them_all(sound, signed_in):
    for number in range(2, 14):
        sound.test(f"V-{number}", ago(2), "fail")
    assess(sound.facility)
    [concern] = [each for each in sound.outcome().lists["concerns"] if each["code"] == "failed-test"]
    listed = signed_in("operator").get(pages.address("PLANT", concern["settle"])).text
    assert listed.count("Link or write its notification") == 12


def test_a_group_that_cannot_be_calculated_says_so_and_stops_no_other(sound, monkeypatch):
    def failing(rate, observations):
        if any(seen.input_rate for seen in observations):
            raise ValueError("no such distribution")
        return calculated(rate, observations)

    calculated = experience.update_over_periods
    monkeypatch.setattr(experience, "update_over_periods", failing)
    sound.add(Period(group=sound.groups["V"], start=ago(3700), input_rate=1e-6, override_reason="Sister plant"))
    assert sound.seen() == ("attention", {"not-calculated": STOP}, {"not-calculated": STOP})


@pytest.mark.parametrize("times", [1 + 2e-16, 10, 50, 5000])
def test_no_cautious_estimate_stops_the_assessment_or_brings_the_decision_rate_below_the_mean(sound, times):
    sound.add(Period(group=sound.groups["V"], start=ago(3700), cautious_rate=times * 2e-6, override_reason="Unsure"))
    sound.add(Period(group=sound.groups["V"], start=ago(2000)))
    figures = sound.figures()
    assert figures["decision_rate"] >= figures["rate"] * (1 - 1e-12)
    assert any("three times" in warning for warning in figures["warnings"]) == (times > 3)


@pytest.mark.parametrize("name", ["GroupFigures", "PeriodFigures", "SifFigures", "Summary", "Report"])
def test_the_api_describes_the_keys_that_the_results_have(name):
    assert getattr(shapes, name).model_fields.keys() == getattr(results, name).__annotations__.keys()
