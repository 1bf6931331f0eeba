"""A group's periods, rates and recommendation."""

import itertools
import math
from datetime import date
from statistics import mean

from scipy.special import gammainc
from scipy.stats import gamma

from tests.assessment.plain_reading.records import DAY, MONTH, YEAR, span_of

ALLOWED = (1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 60)


def poisson_tail(count, expected):
    """The chance of this many or more. The count may be fractional."""
    return gammainc(count, expected) if count else 1


def failure_events(tags, within=(date.min, date.max)):
    """Each is the list of those failures of the tags that count as one."""
    failures = [(failure, tag) for tag in tags for failure in tag.failures if within[0] <= failure.date < within[1]]
    events, latest, ends = [], {}, {}
    for failure, tag in sorted(failures, key=lambda each: (each[0].date, each[0].name)):
        if failure.event and failure.date < ends.get(failure.event, failure.date):
            latest[failure.event].append(failure)
        else:
            latest[failure.event] = [failure]
            ends[failure.event] = failure.date + span_of(max(12, tag.months))
            events.append(latest[failure.event])
    return events


class GroupReading:
    def __init__(self, records, name):
        self.records = records
        self.name = name
        self.row = records.groups[name]
        self.tags = [tag for tag in records.tags.values() if tag.group == name]
        self.serving = [tag for tag in self.tags if tag.in_service]
        self.current = self.row.get("interval_months", self.row["design_interval_months"])
        self.maximum = self.row.get("max_interval_months", math.inf)
        self.longest = min(2 * self.current, self.maximum)
        self.budget = self.row.get("pfd_budget")
        self.life_hours = self.row.get("useful_life_years", 20) * YEAR
        self.coverage = mean([tag.coverage for tag in self.serving] or [self.row.get("proof_test_coverage", 1)])
        self.periods = self._periods()
        self.start, self.end = self.periods[-1]
        self.counts_from = max(self.periods[0][0], records.complete_from)
        self.dropped = failure_events(self.tags, (date.min, self.counts_from))
        self.events = self.dropped + failure_events(self.tags, (self.counts_from, date.max))
        self._update()
        self.unreviewed = sum(note["date"] >= self.start for tag in self.tags for note in tag.unreviewed)
        self.recommended = self._recommended()

    def _periods(self):
        rows = [row for row in self.records.tables["periods"] if row["group"] == self.name]
        end = self.records.as_of + DAY
        self.overrides = {row["start"]: row for row in rows if row["start"] < end}
        starts = [row["start"] for row in rows] or [min(tag.entered for tag in self.tags)]
        starts = sorted(start for start in starts if start < end) or [end]
        return list(zip(starts, [*starts[1:], end], strict=True))

    def count(self, start, end, presumed_too=True):
        return sum(
            max((each.factor for each in event if presumed_too or not each.presumed), default=0)
            for event in self.events
            if max(start, self.records.complete_from) <= event[0].date < end
        )

    def _update(self):
        rate = self.row["design_rate"]
        cautious = 2 * rate
        self.all_failures = self.all_exposure = 0
        for start, end in self.periods:
            override = self.overrides.get(start, {})
            if "input_rate" in override:
                rate = override["input_rate"]
                cautious = 2 * rate
            if override.get("cautious_rate", 0) > rate:
                cautious = min(override["cautious_rate"], 3 * rate)
            self.days = {tag: tag.counted_days(start, end) for tag in self.tags}
            self.exposure = self.exposure_since(start)
            self.failures = self.count(start, end)
            self.all_failures += self.failures
            self.all_exposure += self.exposure
            self.input_rate = rate
            beta = rate / (cautious - rate) ** 2
            self.prior_shape = beta * rate
            shape, scale = self.prior_shape + self.failures, 1 / (beta + self.exposure)
            rate, cautious = shape * scale, gamma.ppf(0.9, shape, scale=scale)
        self.rate, self.rate_90 = rate, cautious
        self.rate_70 = gamma.ppf(0.7, shape, scale=scale)
        self.decision_rate = gamma.ppf(0.7, max(shape, 1), scale=scale)
        self.sufficient = self.input_rate * self.exposure > 1

    def exposure_since(self, start):
        first = start.toordinal()
        return sum(24 * tag.coverage * sum(day >= first for day in days) for tag, days in self.days.items())

    def m1_hours(self, rate):
        return self.row["design_rate"] * self.row["design_interval_months"] * MONTH / rate

    def m2_hours(self, rate):
        """Infinite with no budget."""
        if not self.budget:
            return math.inf
        return max(0, (2 * self.budget / rate - (1 - self.coverage) * self.life_hours) / self.coverage)

    def within_budget(self, months):
        return months * MONTH <= self.m2_hours(self.decision_rate)

    def _recommended(self):
        method = self.m2_hours if self.budget else self.m1_hours
        limit = method(self.decision_rate)
        months = max((m for m in ALLOWED if m * MONTH <= limit and m <= self.longest), default=ALLOWED[0])
        too_many = poisson_tail(self.failures, self.input_rate * self.exposure) < 0.05
        if not self.sufficient and not too_many:
            return self.current
        if self.unreviewed or not self.sufficient:
            months = min(months, self.current)
        if self.current * MONTH <= method(self.rate):
            months = max(months, self.current)
        return months

    def bad_actors(self):
        def is_bad(tag):
            days = [failure.date for failure in tag.failures if not failure.presumed]
            pairs = itertools.pairwise(days)
            return any(b >= self.start and 24 * (b - a).days < tag.months * MONTH for a, b in pairs)

        return sorted(tag.name for tag in self.tags if is_bad(tag))

    def mean_repair_hours(self):
        """Over the latest periods that hold three repairs; 0 if there are fewer in all."""
        notes = [note for tag in self.tags for note in tag.notes if note.get("classification") in ("DU", "DD")]
        repaired = [note for note in notes if note.get("repaired", self.end) < self.end]
        for start, _ in reversed(self.periods):
            hours = [24 * (note["repaired"] - note["date"]).days for note in repaired if note["date"] >= start]
            if len(hours) >= 3:
                return mean(hours)
        return 0

    def figures(self):
        since = max(self.start, self.records.complete_from)
        proofs = sum(day >= since for tag in self.tags for day in tag.proofs)
        found = sum(each.by_test and each.date >= since for tag in self.tags for each in tag.failures)
        return {
            "group": self.name,
            "operating_hours": 24 * sum(map(len, self.days.values())),
            "exposure_hours": float(self.exposure),
            "du_failures": self.failures,
            "presumed_failures": self.failures - self.count(self.start, self.end, presumed_too=False),
            "expected_failures": self.row["design_rate"] * self.exposure,
            "rate": self.rate,
            "rate_70": self.rate_70,
            "rate_90": self.rate_90,
            "decision_rate": self.decision_rate,
            "sufficient": self.sufficient,
            "m1_hours": self.m1_hours(self.decision_rate),
            "m2_hours": self.m2_hours(self.decision_rate) if self.budget else None,
            "unreviewed": self.unreviewed,
            "failure_fraction": found / proofs if proofs else None,
            "bad_actors": self.bad_actors(),
            "recommended_months": self.recommended,
        }
