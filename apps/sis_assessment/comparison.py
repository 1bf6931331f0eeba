"""One equipment type across facilities, and the groups that stand out (guideline, section 5.4.2 and appendix B)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from sis_assessment.selectors import Standing
from sis_core import formatting
from sis_core.models import Facility, natural_key
from sis_reliability import followup
from sis_reliability.followup import Estimate

GENERIC_FACTOR = 4


class Sample(NamedTuple):
    facility: Facility
    failures: float
    hours: float
    groups: dict[int, str]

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


def fleets(standings: Iterable[Standing]) -> dict[str, Fleet]:
    """By equipment type. Pass only the facilities that the user may see."""
    found: dict[str, Fleet] = {}
    for standing in standings:
        by_type: dict[str, dict[int, dict[str, Any]]] = defaultdict(dict)
        for pk, figures in standing.groups().items():
            if figures["equipment_type"] and figures["operating_hours"]:
                by_type[natural_key(figures["equipment_type"])][pk] = figures
        for key, groups in by_type.items():
            failures, hours = (
                sum(each[name] for each in groups.values()) for name in ("du_failures", "operating_hours")
            )
            fleet = found.setdefault(key, Fleet(next(iter(groups.values()))["equipment_type"]))
            fleet.samples.append(
                Sample(standing.facility, failures, hours, {pk: g["group"] for pk, g in groups.items()})
            )
    return dict(sorted(found.items()))


def outlier_reason(figures: dict[str, Any], known: dict[str, Fleet]) -> str | None:
    """Why the group is an outlier, if it is one."""
    own = figures["operational_only"]
    if not own or not own["usable_alone"]:
        return None
    rate = f"Its own rate {formatting.rate(own['rate'])}"
    fleet = known.get(natural_key(figures["equipment_type"]))
    if fleet and (spread := fleet.oreda):
        if spread.low * (1 - 1e-6) <= own["rate"] <= spread.high * (1 + 1e-6):
            return None
        side = "above" if own["rate"] > spread.high else "below"
        interval = f"{formatting.scientific(spread.low)} to {formatting.rate(spread.high)}"
        advice = "Look for the cause." if side == "above" else "Check that failures are being reported."
        return f"{rate} is {side} the range over {len(fleet.samples)} facilities, {interval}. {advice}"
    if figures["generic_rate"] and own["rate"] > GENERIC_FACTOR * figures["generic_rate"]:
        return f"{rate} is more than four times the generic {formatting.rate(figures['generic_rate'])}."
    return None
