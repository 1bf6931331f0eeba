"""One equipment type across facilities, and the groups that stand out (guideline, section 5.4.2 and appendix B)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sis_assessment.results import GroupFigures
from sis_assessment.selectors import Standing
from sis_core import formatting
from sis_core.models import Facility, natural_key
from sis_reliability import followup
from sis_reliability.followup import Estimate

GENERIC_FACTOR = 4
# With fewer failures, the other facilities' interval is too wide to clear a group.
TELLING_FAILURES = 5


class Sample(NamedTuple):
    """One facility's failures and hours of exposure with one equipment type."""

    facility: Facility
    failures: float
    hours: float
    groups: dict[int, str]
    figures: Sequence[GroupFigures] = ()  # of those groups

    @property
    def estimate(self) -> Estimate:
        return followup.operational_only(self.failures, self.hours)


@dataclass
class Fleet:
    """The facilities that have operating time with one equipment type, each in its groups' current periods."""

    equipment_type: str
    samples: list[Sample] = field(default_factory=list)

    @cached_property
    def _failures(self) -> list[float]:
        return [sample.failures for sample in self.samples]

    @cached_property
    def _hours(self) -> list[float]:
        return [sample.hours for sample in self.samples]

    @cached_property
    def pooled(self) -> Estimate:
        """Gives the rate of all the failures over all the hours."""
        return followup.pooled(self._failures, self._hours)

    @cached_property
    def oreda(self) -> Estimate | None:
        """Gives OREDA's estimate across the facilities. It takes two of them, and a failure."""
        if len(self.samples) < 2 or not any(self._failures):
            return None
        return followup.oreda(self._failures, self._hours)

    @property
    def failures(self) -> float:
        return sum(self._failures)

    @property
    def usual_range(self) -> tuple[float, float]:
        """Gives the range that spans two 90 % intervals: the pooled rate's, and OREDA's between facilities."""
        estimates = [self.pooled, self.oreda] if self.oreda else [self.pooled]
        return min(each.low for each in estimates), max(each.high for each in estimates)

    def without(self, figures: GroupFigures) -> "Fleet":
        """Gives the fleet without the facility that has this group."""
        own = next((sample for sample in self.samples if figures in sample.figures), None)
        return Fleet(self.equipment_type, [sample for sample in self.samples if sample is not own])


def exposure_of(figures: GroupFigures) -> float:
    """Gives the hours that a group's failures are set against. Figures stored by 0.2.0 have only the plain time."""
    return figures.get("exposure_hours", figures["operating_hours"])


def fleets(standings: Iterable[Standing]) -> dict[str, Fleet]:
    """Gives the fleet of each equipment type, by its key. Pass only the facilities that the user may see."""
    found: dict[str, Fleet] = {}
    for standing in standings:
        by_type: dict[str, dict[int, GroupFigures]] = defaultdict(dict)
        for pk, figures in standing.groups().items():
            if figures["equipment_type"] and exposure_of(figures):
                by_type[natural_key(figures["equipment_type"])][pk] = figures
        for key, groups in by_type.items():
            own = list(groups.values())
            sample = Sample(
                facility=standing.facility,
                failures=sum(each["du_failures"] for each in own),
                hours=sum(map(exposure_of, own)),
                groups={pk: each["group"] for pk, each in groups.items()},
                figures=own,
            )
            fleet = found.setdefault(key, Fleet(own[0]["equipment_type"]))
            fleet.samples.append(sample)
    return dict(sorted(found.items()))


def outlier_reason(figures: GroupFigures, known: dict[str, Fleet]) -> str | None:
    """Says why the group is an outlier, if it is one. Its own facility is no part of what it is judged by."""
    if not exposure_of(figures):
        return None
    fleet = known.get(natural_key(figures["equipment_type"]), Fleet(""))
    others = fleet.without(figures)
    if others.samples and (reason := _against_others(figures, others)):
        return reason
    return _against_generic(figures) if others.failures < TELLING_FAILURES else None


def _against_others(figures: GroupFigures, others: Fleet) -> str | None:
    """Says how the group's rate lies outside the other facilities' range, if it does.

    Its whole 90 % interval must lie outside, or chance would raise the alarm.
    """
    own = followup.operational_only(figures["du_failures"], exposure_of(figures))
    low, high = others.usual_range
    if own.low > high:
        side = "above"
        advice = "Look for the cause."
    elif own.high < low:
        side = "below"
        advice = "Check that failures are being reported."
    else:
        return None
    where = formatting.counted(len(others.samples), "other facility", "other facilities")
    return (
        f"Its own rate {formatting.rate(own.rate)} is {side} the range of {where}, "
        f"{formatting.scientific(low)} to {formatting.rate(high)}, by more than chance explains. {advice}"
    )


def _against_generic(figures: GroupFigures) -> str | None:
    """Says that the group's own rate is far above the generic one, if it is and has the experience to show it."""
    own = figures["operational_only"]
    generic = figures["generic_rate"]
    if not own or not own["usable_alone"] or not generic:
        return None
    if own["rate"] <= GENERIC_FACTOR * generic:
        return None
    return (
        f"Its own rate {formatting.rate(own['rate'])} is more than four times the generic {formatting.rate(generic)}."
    )
