"""What the records say about the points of the checklist, for one group at a time."""

from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from sis_assessment.lifetimes import constant_rate_check
from sis_changes.review.case import LONGER, Case
from sis_changes.situation import Figures
from sis_core.formatting import counted, hours, listed, months, number
from sis_events.vocabulary import Cause, Classification
from sis_register.models import Group
from sis_reliability.followup import HOURS_PER_MONTH

NEGLIGIBLE_SHARE = 0.02


class Finding(NamedTuple):
    holds: bool | None  # None: a person must answer, and the text is only a help
    text: str = ""


def exercised(case: Case, pk: int, figures: Figures) -> Finding:
    if figures["all_tags_tested"]:
        return Finding(None, "Test records are kept elsewhere, so the product cannot see this.")
    left_out = f" {counted(figures['tags_left_out'], 'other tag')} added no time." if figures["tags_left_out"] else ""
    return Finding(figures["tags_counted"] > 0, f"{counted(figures['tags_counted'], 'tag')} counted.{left_out}")


def classified(case: Case, pk: int, figures: Figures) -> Finding:
    waiting = [note.name for note in case.notes[pk] if not note.classification]
    return Finding(not waiting, f"Not reviewed: {listed(waiting)}." if waiting else "No notification awaits review.")


def reported(case: Case, pk: int, figures: Figures) -> Finding:
    hints = []
    if figures["rate_flag"] == "half":
        hints.append("The updated rate is half of design or less, which missing reports would also give.")
    if failed := case.failed_tests[pk]:
        found = sum(note.classification == Classification.DU for note in case.notes[pk])
        hints.append(f"{counted(len(failed), 'failed test')} and {counted(found, 'DU notification')} are on record.")
    return Finding(None, " ".join(hints))


def alike(case: Case, pk: int, figures: Figures) -> Finding:
    if actors := figures["bad_actors"]:
        return Finding(False, f"Failing again and again: {listed(actors)}.")
    return Finding(None, "No bad actor in this period.")


def bad_actors(case: Case, pk: int, figures: Figures) -> Finding:
    return Finding(None, alike(case, pk, figures).text)


def constant_rate(case: Case, pk: int, figures: Figures) -> Finding:
    return _likelihood_test(case.register.groups[pk], case.day, case.assessment.created_at)


@lru_cache(maxsize=256)
def _likelihood_test(group: Group, day: date, assessed_at: datetime) -> Finding:
    """Tests whether the group's failure rate is constant.

    It reads all of the group's events, so it is kept for the sign-off page until there is a newer assessment.
    """
    check = constant_rate_check(group, day)
    return Finding(check.holds, check.text)


def downtime(case: Case, pk: int, figures: Figures) -> Finding:
    repair = figures["indicators"]["repair_hours"]["value"]
    if repair is None:
        return Finding(None, "No repair time is on record for this period.")
    shortest = min(min(step.before, step.after) for step in case.steps_in(pk))
    share = repair / (shortest * HOURS_PER_MONTH)
    text = f"Repairs took {hours(repair)} on average, {number(100 * share, 1)} % of the interval."
    return Finding(share <= NEGLIGIBLE_SHARE, text)


def experience(case: Case, pk: int, figures: Figures) -> Finding:
    text = f"Input rate × exposure is {number(figures['experience'])}; above 1 is enough."
    when = f" It will be on {figures['sufficient_on']}." if figures["sufficient_on"] else ""
    return Finding(figures["sufficient"], text + when)


def vendor(case: Case, pk: int, figures: Figures) -> Finding:
    longest = figures["max_interval_months"]
    return Finding(None, f"The register gives {months(longest)} as the longest interval." if longest else "")


def moderate(case: Case, pk: int, figures: Figures) -> Finding:
    """Finds the step moderate. Its limits are all concerns, so this is asked only where none stands."""
    longest = max(step.after for step in case.steps_in(pk) if step.direction == LONGER)
    return Finding(True, f"{months(longest)} is within these limits.")


def random_causes(case: Case, pk: int, figures: Figures) -> Finding:
    causes = [note.cause for note in case.notes[pk] if note.classification == Classification.DU]
    if not causes:
        return Finding(True, "There is no recent DU failure.")
    systematic = causes.count(Cause.SYSTEMATIC)
    unknown = causes.count("")
    text = f"Of {counted(len(causes), 'recent DU failure')}, {systematic} systematic and {unknown} with no cause given."
    half = len(causes) / 2
    if systematic > half:
        return Finding(False, text)
    if systematic + unknown > half:
        return Finding(None, text)
    return Finding(True, text)


def measures(case: Case, pk: int, figures: Figures) -> Finding:
    credited = [n.name for n in case.notes[pk] if n.classification == Classification.DU and n.correction_factor < 1]
    return Finding(None, f"Measures are credited for {listed(credited)}." if credited else "No measure is credited.")


def degraded(case: Case, pk: int, figures: Figures) -> Finding:
    found = [note for note in case.notes[pk] if note.classification == Classification.DEGRADED]
    if unrepaired := [note.name for note in found if note.repaired is None or note.repaired > case.day]:
        return Finding(False, f"Degraded and not repaired: {listed(unrepaired)}.")
    if found:
        return Finding(None, f"Degraded and since repaired: {listed([note.name for note in found])}.")
    return Finding(True, f"No degraded failure since {case.recent_since(pk)}.")
