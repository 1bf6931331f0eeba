"""The things to find in each site."""

from sis_assessment.models import Action
from sis_assessment.services.periods import start_period
from sis_core.models import User
from sis_dashboard.demo.simulated import Simulated
from sis_events.models import Bypass, Standby
from sis_events.vocabulary import Detection

TEST, DEMAND, DIAGNOSTICS = Detection.TEST.value, Detection.DEMAND.value, Detection.DIAGNOSTICS.value


def north(site: Simulated, users: dict[str, User]) -> None:
    """A bad actor, a common cause with a measure, an open bypass, an overdue test and a review queue."""
    repeating = site.places["High level trip, flare drum"]["ESV"][0]
    systematic = {"classification": "DU", "cause": "systematic", "detection": DEMAND}
    site.notify(
        repeating, site.ago(290), "DOP", "Closed in 74 s against a requirement of 60 s. Stem cleaned.", **systematic
    )
    site.notify(repeating, site.ago(130), "FTC", "Stuck half open on a trip. Scale on the stem again.", **systematic)
    action = Action(group=repeating.group, tag=repeating, title="Find out why scale builds up on the stem")
    action.owner, action.state, action.due = users["responsible"], Action.State.IN_PROGRESS, site.ago(-30)
    site.writer.create(action)

    frozen = {
        "failure_event": "frozen actuators",
        "correction_factor": 0.5,
        "measure": "Weekly inspection of exposed actuators in winter.",
        "cause_description": "Moist instrument air froze in the exhaust ports.",
        "measure_effect": "Ice is found and removed before it blocks the port.",
        "measure_implementation": "Added to the winter inspection round.",
        "measure_follow_up": "The dew point and the round's findings are reviewed each spring.",
    }
    for tag in site.tags["ESV"][-2:]:
        site.notify(
            tag, site.ago(1420), "FTC", "Did not close in the cold spell. Ice in the actuator.", **systematic, **frozen
        )

    bypassed = site.places["High pressure trip, inlet separator"]["PT"][1]
    reason, measure = "Impulse line is being renewed.", "Pressure is read locally twice a shift."
    site.bypasses.append(Bypass(tag=bypassed, start=site.ago(9), reason=reason, compensating_measure=measure))
    site.retime_tests(site.places["Confirmed gas, air intakes"]["GD"][0], 365 + 41)

    export = site.places["High pressure trip, export line"]
    for tag in export["ESV"] + export["SOV"]:
        site.retime_tests(tag, 280)
    site.demand(
        site.sifs["High pressure trip, export line"],
        site.ago(12),
        "planned",
        "Shutdown for pigging. Both valves closed in 31 s and held tight.",
    )
    site.writer.create(
        Standby(tag=site.tags["PSV"][-1], start=site.ago(700), end=site.ago(420), reason="Spare train preserved.")
    )

    valve = site.places["High pressure trip, first compressor"]["ESV"][0]
    detector = site.places["Confirmed gas, compressor module"]["GD"][2]
    for tag, days, mode, how, text in [
        (valve, 16, "DOP", DEMAND, "Closed in 53 s against a requirement of 45 s during a trip."),
        (detector, 11, "NOO", DIAGNOSTICS, "Beam block alarm, no signal. Scaffolding moved."),
        (site.tags["ESV"][-5], 8, "ELU", "inspection", "Air leak at the actuator fitting. The valve strokes normally."),
        (site.tags["LT"][-1], 6, "SPO", DEMAND, "Tripped on high level while the sight glass showed normal."),
        (site.tags["GD"][-1], 3, "OTH", "casual observation", "Weather cover is hanging loose."),
    ]:
        site.notify(tag, site.ago(days), mode, text, detection=how)


def coast(site: Simulated, users: dict[str, User]) -> None:
    """Level transmitters that fail far more than designed, a SIF past its requirement, and a failure not repaired."""
    site.writer.update(site.sifs["High level trip, slug catcher"], {"pfd_requirement": 0.02})
    start_period(site.writer, site.tags["PT"][0].group, site.ago(5 * 365))
    site.notify(
        site.places["High pressure trip, stabiliser"]["ESV"][1],
        site.ago(21),
        "LCP",
        "Leak through the closed valve is three times the acceptance limit. New seats are on order.",
        classification="DU",
        detection=DEMAND,
        repaired=None,
        compensating_measure="The other valve was leak tested and is tight.",
    )
    site.notify(site.tags["PSV"][3], site.ago(5), "FTO", "Lifted at 121 % of the set pressure.", detection=TEST)
    site.notify(site.tags["SOV"][-1], site.ago(2), "ELU", "Hissing from the exhaust port.")


def river(site: Simulated, users: dict[str, User]) -> None:
    """A single transmitter bypassed with nothing in its place, and a failed test that nobody reported."""
    tag = site.places["High level trip, tank 3"]["LT"][0]
    site.bypasses.append(Bypass(tag=tag, start=site.ago(4), reason="Radar gauge is out for calibration."))
    site.tests[site.tags["PT"][-1]][2].result = "fail"


STORIES = {"NORTH": north, "COAST": coast, "RIVER": river}
