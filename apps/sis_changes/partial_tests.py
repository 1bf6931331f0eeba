"""How far partial stroke tests let a proof test interval grow (guideline, section 6.2)."""

from collections.abc import Sequence
from typing import NamedTuple

from sis_changes.planning.choices import SLACK
from sis_core.errors import Refusal
from sis_register.models import Group
from sis_reliability.followup import interval_with_partial_tests


class Extension(NamedTuple):
    equivalent_months: float  # the interval without partial tests that gives today's PFD
    share: float  # of what the proof test finds, the part that the partial test finds
    months: float | None  # at equal PFD; None if the partial test finds all that the proof test does
    allowed_months: float | None  # rounded down, at most doubled and within the group's maximum


def extension(group: Group, current: float, months: float, coverage: float, allowed: Sequence[float]) -> Extension:
    """Gives the proof test interval that partial tests every `months` with this coverage allow, at today's PFD.

    Partial tests that the group has already are taken into account, so they are not credited twice.
    """
    proof_coverage = 1.0 if group.proof_test_coverage is None else group.proof_test_coverage
    if coverage > proof_coverage or not proof_coverage:
        raise Refusal(f"A partial test finds at most what the proof test does, which is {proof_coverage:g}.")
    present = (group.partial_coverage or 0) / proof_coverage
    equivalent = present * min(group.partial_interval_months or current, current) + (1 - present) * current
    if months > equivalent:
        raise Refusal(f"Partial tests gain nothing unless they come more often than every {equivalent:.3g} months.")
    share = coverage / proof_coverage
    longest = interval_with_partial_tests(equivalent, months, share)
    limit = min(longest, 2 * current, group.max_interval_months or longest) * SLACK
    rounded = max((each for each in allowed if each <= limit), default=None)
    return Extension(
        equivalent_months=equivalent, share=share, months=longest if share < 1 else None, allowed_months=rounded
    )
