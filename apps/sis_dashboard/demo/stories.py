"""The things to find in each site. No two stories share a SIF, so that settling one shows."""

from collections.abc import Callable
from datetime import timedelta

from sis_assessment.models import Action
from sis_assessment.services.periods import start_period
from sis_dashboard.demo.simulated import TEN_YEARS, Simulated
from sis_events.models import Bypass, Standby
from sis_events.vocabulary import Detection
from sis_register.models import Group, Replacement, Sif, Subsystem, Tag
from sis_register.services import SubsystemDraft, save_structure, subsystem_values

TEST = Detection.TEST.value
DEMAND = Detection.DEMAND.value
DIAGNOSTICS = Detection.DIAGNOSTICS.value
SYSTEMATIC = {"classification": "DU", "cause": "systematic", "detection": DEMAND}


def valve_that_keeps_sticking(site: Simulated) -> None:
    valve = site.places["High level trip, flare drum"]["ESV"][0]
    site.retime_tests(valve, 40)
    site.notify(
        valve, site.ago(290), "DOP", "Closed in 74 s against a requirement of 60 s. Stem cleaned.", **SYSTEMATIC
    )
    site.notify(valve, site.ago(130), "FTC", "Stuck half open on a trip. Scale on the stem again.", **SYSTEMATIC)
    action = Action(
        group=valve.group,
        tag=valve,
        title="Find out why scale builds up on the stem",
        owner=site.responsible,
        state=Action.State.IN_PROGRESS,
        due=site.ago(-30),
    )
    site.writer.create(action)


def frozen_actuators_with_a_measure(site: Simulated) -> None:
    frozen = {
        "failure_event": "frozen actuators",
        "correction_factor": 0.5,
        "measure": "Weekly inspection of exposed actuators in winter.",
        "cause_description": "Moist instrument air froze in the exhaust ports.",
        "measure_effect": "Ice is found and removed before it blocks the port.",
        "measure_implementation": "Added to the winter inspection round.",
        "measure_follow_up": "The dew point and the round's findings are reviewed each spring.",
    }
    for tag in site.spare_tags("ESV")[:2]:
        site.notify(
            tag, site.ago(1420), "FTC", "Did not close in the cold spell. Ice in the actuator.", **SYSTEMATIC, **frozen
        )


def bypassed_transmitter(site: Simulated) -> None:
    tag = site.places["High pressure trip, inlet separator"]["PT"][1]
    reason = "Impulse line is being renewed."
    measure = "Pressure is read locally twice a shift."
    permit = {"allowed_hours": 14 * 24, "approved_by": "Shift supervisor"}
    site.bypasses.append(Bypass(tag=tag, start=site.ago(9), reason=reason, compensating_measure=measure, **permit))


def overdue_detector(site: Simulated) -> None:
    site.retime_tests(site.places["Confirmed gas, air intakes"]["GD"][0], 365 + 41)


def failed_test_with_a_notification_to_link(site: Simulated) -> None:
    """Adds a failed test, and a harmless notification of a later day that only a person can link to it."""
    valve = site.places["High pressure trip, test separator"]["ESV"][0]
    site.fail_test(valve, 7, "No closed signal in the control room.")
    text = "No closed signal at the proof test. Seen locally to close in 29 s and hold tight. Limit switch adjusted."
    site.notify(valve, site.ago(5), "AIR", text, classification="non-critical", detection=TEST)


def slowing_valve(site: Simulated) -> None:
    """Gives one valve travel times that rise towards its limit, and its partner ones that only scatter."""
    slow, sound = site.places["High pressure trip, second compressor"]["ESV"][:2]
    scatter = [0.3, -0.4, 0.1, 0.5, -0.3, -0.1, 0.4, -0.2]
    for tag, latest, per_year in ((slow, 39.0, 2.2), (sound, 29.0, 0.0)):
        site.writer.update(tag, {"max_travel_seconds": 45})
        passed = [test for test in site.tests[tag] if (test.kind, test.result) == ("proof", "pass")]
        passed.sort(key=lambda test: test.date, reverse=True)
        for test, noise in zip(passed, scatter, strict=False):
            years_earlier = (passed[0].date - test.date).days / 365
            test.travel_seconds = round(latest - per_year * years_earlier + noise, 1)


def review_queue(site: Simulated) -> None:
    valve = site.places["High pressure trip, first compressor"]["ESV"][0]
    detectors = site.spare_tags("GD")
    valves = site.spare_tags("ESV")
    for tag, days, mode, how, text in [
        (valve, 16, "DOP", DEMAND, "Closed in 53 s against a requirement of 45 s during a trip."),
        (detectors[0], 11, "NOO", DIAGNOSTICS, "Beam block alarm, no signal. Scaffolding moved."),
        (valves[0], 8, "ELU", "inspection", "Air leak at the actuator fitting. The valve strokes normally."),
        (site.spare_tags("LT")[0], 6, "SPO", DEMAND, "Tripped on high level while the sight glass showed normal."),
        (detectors[1], 3, "OTH", "casual observation", "Weather cover is hanging loose."),
    ]:
        site.notify(tag, site.ago(days), mode, text, detection=how)


def trip_with_too_many_demands(site: Simulated) -> None:
    outcome = "Liquid slug at start-up, which the level control did not catch. Reached the safe state in time."
    for days in (45, 170, 320, 505, 690, 940, 1210):
        site.demand(site.sifs["High level trip, suction scrubber"], site.ago(days), "real", outcome)


def shutdown_to_credit_as_a_test(site: Simulated) -> None:
    about = "High pressure trip, export line"
    for tag in site.places[about]["ESV"] + site.places[about]["SOV"]:
        site.retime_tests(tag, 280)
    outcome = "Shutdown for pigging. Both valves closed in 31 s and held tight."
    site.demand(site.sifs[about], site.ago(12), "planned", outcome)


def old_relief_valves(site: Simulated) -> None:
    """Ages two valves past their useful life, which is the objection to the proposal that awaits a signature."""
    site.writer.update(site.group("PSV"), {"useful_life_years": 15})
    for tag in site.spare_tags("PSV")[:2]:
        values = {"in_service": site.ago(16 * 365), "description": "Relief valve, kept from the first process train"}
        site.writer.update(tag, values)
        site.retime_tests(tag, 150)


def preserved_spare_train(site: Simulated) -> None:
    tag = site.spare_tags("PSV")[-1]
    site.writer.create(Standby(tag=tag, start=site.ago(700), end=site.ago(420), reason="Spare train preserved."))


def level_trip_past_its_requirement(site: Simulated) -> None:
    """Tightens one SIF's requirement, which its level transmitters miss at three times their design rate."""
    site.writer.update(site.sifs["High level trip, slug catcher"], {"pfd_requirement": 0.02})


def second_period(site: Simulated) -> None:
    start_period(site.writer, site.group("PT"), site.ago(5 * 365))


def leaking_valve_not_repaired(site: Simulated) -> None:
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


def failed_test_that_nobody_reported(site: Simulated) -> None:
    valve = site.places["High level trip, absorber"]["ESV"][0]
    site.fail_test(valve, 2, "Stopped at about 30 % open. Handed over to the night shift.")


def long_bypasses(site: Simulated) -> None:
    tag = site.places["High level trip, reflux drum"]["LT"][0]
    reason = "Foam gives false trips after each change of solvent."
    measure = "The sight glass is read every second hour."
    for days_ago, days in ((820, 19), (455, 24), (110, 22)):
        start = site.ago(days_ago)
        end = start + timedelta(days)
        site.bypasses.append(Bypass(tag=tag, start=start, end=end, reason=reason, compensating_measure=measure))


def two_channels_plugged_together(site: Simulated) -> None:
    text = "Reading stood still while the pressure rose. Hydrate in the impulse line: the shared heat tracing was off."
    for tag in site.places["High pressure trip, sales gas compressor"]["PT"][:2]:
        site.notify(tag, site.ago(58), "NOO", text, failure_event="heat tracing off", **SYSTEMATIC)


def relief_valves_that_fail_more_and_more(site: Simulated) -> None:
    text = "Lifted above 120 % of the set pressure on the bench. Sticky deposit on the seat, new since the sour well."
    for number, tag in enumerate(site.spare_tags("PSV")[:10]):
        days = 60 + 65 * number
        site.fail_test(tag, days, "Lifted late.")
        site.notify(tag, site.ago(days), "FTO", text, classification="DU", cause="systematic", detection=TEST)


def short_review_queue(site: Simulated) -> None:
    site.notify(site.spare_tags("PSV")[0], site.ago(5), "STD", "Corroded bolts on the bonnet.", detection="inspection")
    site.notify(site.spare_tags("SOV")[0], site.ago(2), "ELU", "Hissing from the exhaust port.")


def beta_missing_from_the_register(site: Simulated) -> None:
    sensors = site.sifs["High pressure trip, station outlet"].subsystems.get(name="sensors")
    site.writer.update(sensors, {"beta": None})


def detector_removed_but_still_in_the_vote(site: Simulated) -> None:
    detector = site.places["Confirmed gas, fuel gas skid"]["GD"][2]
    description = "Gas detector, taken down when the fuel gas skid was rebuilt"
    site.writer.update(detector, {"out_of_service": site.ago(60), "description": description})


def detectors_past_their_life(site: Simulated) -> None:
    site.writer.update(site.group("GD"), {"useful_life_years": 12})
    for detector in site.places["Confirmed gas, analyser house"]["GD"]:
        site.writer.update(detector, {"in_service": site.ago(13 * 365)})


def well_whose_valves_wear_out(site: Simulated) -> None:
    """Adds a well with one solenoid for its wing and master valves, which will pass its limit in some years."""
    values = {"equipment_type": "well valve", "design_rate": 1e-6, "design_interval_months": 12, "safe_rate": 2e-6}
    ageing = {"ageing_shape": 3, "ageing_scale_years": 30, "repair_hours": 72}
    group = site.writer.create(Group(name="XV", description="Wing, master and downhole valves", **values, **ageing))
    valves = [
        site.writer.create(
            Tag(name=f"13-XV-000{number}", group=group, description=place, in_service=site.ago(TEN_YEARS))
        )
        for number, place in enumerate(("Wing valve", "Master valve", "Downhole valve"), start=1)
    ]
    site.writer.create(Replacement(tag=valves[0], date=site.ago(1100), kind=Replacement.Kind.OVERHAULED))
    for valve in valves:
        site.retime_tests(valve, 120)
    shared, own = site.spare_tags("SOV")[-2:]
    srs = {"sil": 2, "pfd_requirement": 2e-3, "safe_state": "Well shut in", "spurious_trips_per_year": 0.2}
    sif = site.writer.create(Sif(name="SIF-120", description="Well shut-in, slot 4", **srs))
    voting = subsystem_values(vars(Subsystem(name="valves", voting="1oo3", beta=0.08)))
    channels = [[valve, solenoid] for valve, solenoid in zip(valves, (shared, shared, own), strict=True)]
    save_structure(site.writer, sif, [SubsystemDraft(voting, channels)])


def areas(site: Simulated) -> None:
    by_word = {"compressor": "Compression", "gas,": "Fire and gas", "separator": "Separation", "well": "Wells"}
    for sif in Sif.objects.filter(facility=site.writer.facility).order_by("pk"):
        named = (area for word, area in by_word.items() if word in sif.description.lower())
        site.writer.update(sif, {"area": next(named, "Export and flare")})


def transmitters_of_two_models(site: Simulated) -> None:
    """Names the level transmitters' made-up model, and has two of them replaced by its successor."""
    tags = site.tags["LT"]
    site.writer.update_many(Tag, {tag.pk: {"manufacturer": "Made-up Instruments", "model": "L-100"} for tag in tags})
    for number, tag in enumerate(site.spare_tags("LT")[-2:], start=1):
        device = {"model": "L-200", "serial": f"2-000{number}", "note": "The old model has no more spare parts."}
        site.writer.create(Replacement(tag=tag, date=site.ago(500), kind=Replacement.Kind.REPLACED, **device))


def detectors_with_room_in_their_budget(site: Simulated) -> None:
    site.writer.update(site.group("GD"), {"pfd_budget": 0.005})


STORIES: dict[str, list[Callable[[Simulated], None]]] = {
    "NORTH": [
        valve_that_keeps_sticking,
        frozen_actuators_with_a_measure,
        bypassed_transmitter,
        overdue_detector,
        failed_test_with_a_notification_to_link,
        review_queue,
        trip_with_too_many_demands,
        shutdown_to_credit_as_a_test,
        slowing_valve,
        old_relief_valves,
        preserved_spare_train,
        well_whose_valves_wear_out,
        transmitters_of_two_models,
        areas,
    ],
    "COAST": [
        level_trip_past_its_requirement,
        second_period,
        leaking_valve_not_repaired,
        failed_test_that_nobody_reported,
        long_bypasses,
        two_channels_plugged_together,
        relief_valves_that_fail_more_and_more,
        short_review_queue,
    ],
    "HILL": [beta_missing_from_the_register, detector_removed_but_still_in_the_vote, detectors_past_their_life],
    "RIVER": [detectors_with_room_in_their_budget],
}
