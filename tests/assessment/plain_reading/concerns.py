"""The codes of the concerns that stand against each group, and the status of each SIF with its reasons."""

from datetime import date, timedelta

from scipy.special import betainc, betaincinv

from tests.assessment.plain_reading.groups import ALLOWED, failure_events, poisson_tail
from tests.assessment.plain_reading.records import DAY, YEAR, days_from, span_of

RECENT = timedelta(3 * 365)


def age_hours(tag):
    return 24 * (tag.records.as_of - tag.entered).days


def recent_rate(group):
    """The code and the rate of the latest failures, if they speak against the updated rate."""
    since = max(group.start, group.end - RECENT)
    recent, exposure = group.count(since, group.end), group.exposure_since(since)
    if recent and exposure and betainc(recent, group.failures - recent + 1, exposure / group.exposure) < 0.01:
        return "rising", recent / exposure
    if group.failures >= 5 and group.exposure and poisson_tail(group.failures, group.rate * group.exposure) < 0.01:
        return "outweighed", group.failures / group.exposure
    dropped = sum(max(each.factor for each in event) for event in group.dropped)
    until = min(group.counts_from, group.end)
    before = sum(24 * tag.coverage * len(days_from(tag.entered, min(tag.left, until))) for tag in group.tags)
    if dropped >= 5 and before and poisson_tail(dropped, group.rate * before) < 0.01:
        return "left-out", (dropped + group.all_failures) / (before + group.all_exposure)
    return None


def open_questions(tag, group):
    """The failed tests and notifications that nobody has decided on, as (code, whether a failure is presumed)."""
    since = min(group.start, group.records.as_of - span_of(group.current)) if group.overrides else date.min
    for test in tag.unexplained:
        if test["date"] >= since or (tag.in_service and tag.lasts(tag.down_by_test(test))):
            yield "failed-test", True
    for note in tag.unreviewed:
        if note["date"] >= since or (tag.in_service and tag.keeps_down(note)):
            yield "unreviewed", tag.class_of(note) == "DU"


def tag_codes(tag, group):
    """Those that reach both its group and its SIFs."""
    if not tag.in_service:
        return
    if tag.overdue():
        yield "overdue"
    life_matters = "useful_life_years" in group.row or (group.budget and tag.coverage < 1)
    if life_matters and age_hours(tag) > group.life_hours:
        yield "past-life"
    own = tag.own_months
    if own and (own > group.maximum or (own > group.current and not group.within_budget(own))):
        yield "own-interval"


def too_many_demands(sif):
    records = sif.records
    demands = records.so_far("demands", "sif", sif.name)
    assumed = sif.row.get("demands_per_year")
    starts = [day - span_of(tag.months) for tag in sif.tags for day in tag.proofs + [row["date"] for row in demands]]
    begun = min([sif.entered] + [row["date"] for row in demands])
    recorded_from = begun if records.all_tested else min(starts, default=begun)
    start = max(begun, records.settings.get("records_from", recorded_from))
    years = 24 * (records.as_of + DAY - start).days / YEAR
    real = sum(row["kind"] == "real" and row["date"] >= start for row in demands)
    if assumed is not None and assumed > 1:
        return True
    return poisson_tail(real, years * (1 if assumed is None else assumed)) < 0.05


def common_cause(sif, part, reassessed):
    if part.needed == len(part.channels):
        return False
    channel_of = {tag.name: number for number, tags in enumerate(part.channels) for tag in tags}
    for group in {sif.groups[tag.group] for tags in part.channels for tag in tags}:
        shared = [event for event in group.events if len({failure.tag for failure in event}) > 1]
        news = any(event[-1].date > reassessed for event in shared)
        if news and betaincinv(len(shared), len(group.events) - len(shared) + 1, 0.05) > part.beta:
            return True
    tags = [tag for tags in part.channels for tag in tags]
    failures = [failure for tag in tags for failure in tag.failures]
    by_day = [[other for other in failures if other.date == failure.date] for failure in failures]
    return any(
        len({channel_of[failure.tag] for failure in event}) > 1 and event[-1].date > reassessed
        for event in failure_events(tags) + by_day
    )


def sif_codes(sif):
    """Those that reach the SIF and all its groups."""
    serving = [] if sif.lacks_channels else sif.serving
    mission = sif.mission_hours([tag.months for tag in serving])
    raised = {
        "channel-absent": sif.absent,
        "requirement": not sif.meets and not sif.lacks_channels,
        "no-beta": sif.uses_default_beta,
        "as-operated": sif.started and sif.as_operated > sif.limit,
        "demand-rate": too_many_demands(sif),
        "common-cause": any(
            common_cause(sif, part, day) for part, day in zip(sif.subsystems, sif.reassessed, strict=True)
        ),
        "past-life": any(tag.coverage < 1 and age_hours(tag) > mission for tag in serving),
    }
    recent = {name: found for name, group in sif.groups.items() if (found := recent_rate(group))}
    if recent and sif.meets:
        code, _ = recent[min(recent)]
        raised[code] = sif.pfd_at(sif.rates | {name: rate for name, (_, rate) in recent.items()}) > sif.limit
    return {code for code, is_raised in raised.items() if is_raised}


class Concerns:
    def __init__(self, records, groups, sifs):
        self.records = records
        self.groups = groups
        self.sifs = sifs
        self.of_sif = {sif: sif_codes(sif) for sif in sifs}
        self.of_group = {name: self._own(group) | self._met(group) for name, group in groups.items()}

    def sifs_of(self, group):
        return [sif for sif in self.sifs if group.name in sif.groups]

    def tied(self, group):
        """The group and all that are tested with it, directly or through others."""
        pairs = [{name, each.row["tested_with"]} for name, each in self.groups.items() if "tested_with" in each.row]
        names = {group.name}
        for _ in pairs:
            names = names.union(*(pair for pair in pairs if pair & names))
        return [self.groups[name] for name in sorted(names)]

    def _own(self, group):
        codes = {code for tag in group.tags for code, _ in open_questions(tag, group)}
        if recent := recent_rate(group):
            codes.add(recent[0])
        codes.update(code for tag in group.tags for code in tag_codes(tag, group))
        if self.records.all_tested and "records_from" not in self.records.settings:
            codes.add("records-from")
        if not group.sufficient:
            codes.add("insufficient")
        if group.bad_actors():
            codes.add("bad-actor")
        return codes

    def borne(self, group):
        """The longer intervals, up to its recommendation, that its SIFs bear. One that misses already has no say."""
        sifs = [sif for sif in self.sifs_of(group) if sif.meets and sif.follows(group)]
        longer = [months for months in ALLOWED if group.current < months <= group.recommended]
        return [months for months in longer if all(sif.holds({group.name: months}) for sif in sifs)]

    def _met(self, group):
        """Those that the group meets in its SIFs."""
        codes = set()
        if group.recommended > group.current and not self._own(group) and not self.borne(group):
            codes.add("requirement")
        for sif in self.sifs_of(group):
            codes |= self.of_sif[sif]
            codes.update(code for tag in sif.tags for code in tag_codes(tag, self.groups[tag.group]))
            for other in sif.groups.values():
                for tag in other.tags:
                    codes.update(code for code, presumed in open_questions(tag, other) if presumed or tag in sif.tags)
        return codes

    def against(self, group):
        return set().union(*(self.of_group[each.name] for each in self.tied(group)))

    def verdict(self, sif):
        reasons = set(self.of_sif[sif])
        for tag in sif.tags:
            reasons.update(tag_codes(tag, self.groups[tag.group]))
            if tag not in sif.absent:
                reasons.update(down.code for down in tag.downs if tag.lasts(down))
            if any(not tag.keeps_down(note) for note in tag.unreviewed):
                reasons.add("unreviewed")
        if not sif.started:
            reasons.add("not-in-service")
        return {"status": self._status(sif, reasons), "reasons": reasons}

    def _status(self, sif, reasons):
        down = {tag for tag in sif.tags if tag in sif.absent or any(map(tag.lasts, tag.downs))}
        if any(sum(down.isdisjoint(tags) for tags in part.channels) < part.needed for part in sif.subsystems):
            return "failed"
        if down:
            return "degraded"
        return "attention" if reasons else "ok"
