"""One equipment type across facilities, and the groups that stand out (guideline, section 5.4.2 and appendix B)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from sis_assessment.selectors import Standing
from sis_core import formatting
from sis_core.models import Facility, natural_key
from sis_reliability import followup
from sis_reliability.followup import Estimate

GENERIC_FACTOR = 4
# With fewer failures, the other facilities' interval is too wide to clear a group.
TELLING_FAILURES = 5

Figures = Mapping[str, Any]  # a group's, as any version stored them


class Sample(NamedTuple):
    facility: Facility
    failures: float
    hours: float
    groups: dict[int, str]
    figures: Sequence[Figures] = ()  # of those groups

    @property
    def estimate(self) -> Estimate:
        return followup.operational_only(self.failures, self.hours)


@dataclass
class Fleet:
    """The facilities that have operating time with one equipment type, each in its groups' current periods."""

    equipment_type: str
    samples: list[Sample] = field(default_factory=list)

    @cached_property
    def _columns(self) -> tuple[list[float], list[float]]:
        return [sample.failures for sample in self.samples], [sample.hours for sample in self.samples]

    @cached_property
    def pooled(self) -> Estimate:
        return followup.pooled(*self._columns)

    @cached_property
    def oreda(self) -> Estimate | None:
        return followup.oreda(*self._columns) if len(self.samples) > 1 and any(self._columns[0]) else None

    @property
    def failures(self) -> float:
        return sum(self._columns[0])

    @property
    def usual_range(self) -> tuple[float, float]:
        """Spans both 90 % intervals: that of the pooled rate, and OREDA's of the spread between facilities."""
        estimates = [self.pooled, self.oreda] if self.oreda else [self.pooled]
        return min(each.low for each in estimates), max(each.high for each in estimates)

    def without(self, figures: Figures) -> "Fleet":
        """Gives the fleet without the facility that has this group."""
        own = next((sample for sample in self.samples if figures in sample.figures), None)
        return Fleet(self.equipment_type, [sample for sample in self.samples if sample is not own])


def exposure_of(figures: Figures) -> float:
    """Gives the hours that a group's failures are set against. Figures stored by 0.2.0 have only the plain time."""
    hours: float = figures.get("exposure_hours", figures["operating_hours"])
    return hours


def fleets(standings: Iterable[Standing]) -> dict[str, Fleet]:
    """By equipment type. Pass only the facilities that the user may see."""
    found: dict[str, Fleet] = {}
    for standing in standings:
        by_type: dict[str, dict[int, Figures]] = defaultdict(dict)
        for pk, figures in standing.groups().items():
            if figures["equipment_type"] and exposure_of(figures):
                by_type[natural_key(figures["equipment_type"])][pk] = figures
        for key, groups in by_type.items():
            failures = sum(each["du_failures"] for each in groups.values())
            hours = sum(map(exposure_of, groups.values()))
            names = {pk: each["group"] for pk, each in groups.items()}
            fleet = found.setdefault(key, Fleet(next(iter(groups.values()))["equipment_type"]))
            fleet.samples.append(Sample(standing.facility, failures, hours, names, list(groups.values())))
    return dict(sorted(found.items()))


def outlier_reason(figures: Figures, known: dict[str, Fleet]) -> str | None:
    """Says why the group is an outlier, if it is one. Its own facility is no part of what it is judged by."""
    if not exposure_of(figures):
        return None
    others = known.get(natural_key(figures["equipment_type"]), Fleet("")).without(figures)
    if others.samples and (reason := _against_others(figures, others)):
        return reason
    return _against_generic(figures) if others.failures < TELLING_FAILURES else None


def _against_others(figures: Figures, others: Fleet) -> str | None:
    """The group's whole 90 % interval must lie outside their range, or chance would raise the alarm."""
    own = followup.operational_only(figures["du_failures"], exposure_of(figures))
    low, high = others.usual_range
    if own.low > high:
        side, advice = "above", "Look for the cause."
    elif own.high < low:
        side, advice = "below", "Check that failures are being reported."
    else:
        return None
    where = formatting.counted(len(others.samples), "other facility", "other facilities")
    return (
        f"Its own rate {formatting.rate(own.rate)} is {side} the range of {where}, "
        f"{formatting.scientific(low)} to {formatting.rate(high)}, by more than chance explains. {advice}"
    )


def _against_generic(figures: Figures) -> str | None:
    own, generic = figures["operational_only"], figures["generic_rate"]
    if not (own and own["usable_alone"] and generic and own["rate"] > GENERIC_FACTOR * generic):
        return None
    return (
        f"Its own rate {formatting.rate(own['rate'])} is more than four times the generic {formatting.rate(generic)}."
    )
