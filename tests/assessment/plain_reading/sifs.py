"""A SIF's structure and its PFDs: as designed, operational and as operated."""

import math
from datetime import date

import numpy as np

from tests.assessment.plain_reading.records import DAY, MONTH, span_of
from tests.assessment.plain_reading.unavailability import Care, Subsystem, common_causes, mean_between, works


class SifReading:
    def __init__(self, records, groups, row):
        self.records = records
        self.row = row
        self.name = row["sif"]
        self.limit = min(row.get("pfd_requirement", 1), 10.0 ** -row["sil"])
        elements = [each for each in records.tables["sif-elements"] if each["sif"] == self.name]
        self.tags = [records.tags[each["tag"]] for each in elements]
        self.groups = {tag.group: groups[tag.group] for tag in self.tags}
        self.entered = min(tag.entered for tag in self.tags)
        self.started = self.entered <= records.as_of
        self.absent = [tag for tag in self.tags if self.started and not tag.in_service]
        self.uses_default_beta = False
        self.reassessed = []  # the day of each subsystem
        names = dict.fromkeys(each["subsystem"] for each in elements)
        self.subsystems = [self._subsystem([each for each in elements if each["subsystem"] == n]) for n in names]
        self.operating = [self._in_service(part) for part in self.subsystems]
        self.lacks_channels = any(len(part.channels) < part.needed for part in self.operating)
        self.serving = [tag for part in self.operating for tags in part.channels for tag in tags]
        self.assumed_repair = {name: self._assumed_repair(group) for name, group in self.groups.items()}
        self.real_repair = {name: self._real_repair(group) for name, group in self.groups.items()}
        self._held = {}
        self.rates = {name: group.rate for name, group in self.groups.items()}
        self.operational = self.pfd_at(self.rates)
        self.meets = self.operational <= self.limit
        self.as_operated = self._as_operated() if self.started else None

    def _subsystem(self, rows):
        channels = {}
        for row in rows:
            channels.setdefault(row["channel"], []).append(self.records.tags[row["tag"]])
        needed = int(rows[0]["voting"][0])
        groups = [self.groups[tag.group].row for tags in channels.values() for tag in tags]
        beta = rows[0].get("beta", max((group["beta"] for group in groups if "beta" in group), default=None))
        if beta is None:
            beta = self.records.settings["default_beta"]
            self.uses_default_beta |= needed < len(channels)
        reassessed = rows[0].get("beta_reassessed_on", date.min)
        self.reassessed.append(reassessed if reassessed <= self.records.as_of else date.min)
        peers = list(common_causes(channels.values()))
        return Subsystem(needed, beta, list(channels.values()), peers, rows[0].get("ccf_repair") == "all")

    def _in_service(self, part):
        channels = [tags for tags in part.channels if not any(tag in self.absent for tag in tags)]
        peers = [[tag for tag in tags if any(tag in channel for channel in channels)] for tags in part.peers]
        return part._replace(channels=channels, peers=peers)

    def _assumed_repair(self, group):
        return group.row.get("repair_hours", self.row.get("repair_hours", 0))

    def _real_repair(self, group):
        assumed, real = self._assumed_repair(group), group.mean_repair_hours()
        return real if real > assumed + 24 else assumed

    def mission_hours(self, intervals):
        cycle = math.lcm(*intervals)
        return MONTH * (self.row["mission_years"] * 12 if "mission_years" in self.row else cycle * -(-240 // cycle))

    def pfd(self, subsystems, rates, months_of, repair_hours):
        tags = [tag for part in subsystems for channel in part.channels for tag in channel]
        mission = self.mission_hours([months_of(tag) for tag in tags])
        tests = {tag: range(months_of(tag) * MONTH, math.ceil(mission), months_of(tag) * MONTH) for tag in tags}
        moments = {0, mission}.union(*tests.values())
        moments |= {moment + hours for moment in moments for hours in repair_hours.values()}

        def care_of(tag, is_found):
            return Care(tuple(tests[tag]) if is_found else (), repair_hours[tag.group])

        def unavailability(t):
            return 1 - works(t, subsystems, lambda tag: rates[tag.group], care_of)

        return mean_between(np.array(sorted(moment for moment in moments if moment <= mission)), unavailability)

    def pfd_at(self, rates, intervals=None):
        """With the channels in service and the real repair times. `intervals` tries others for some groups."""
        if self.lacks_channels:
            return 1.0

        def months_of(tag):
            return tag.own_months or (intervals or {}).get(tag.group, tag.months)

        return self.pfd(self.operating, rates, months_of, self.real_repair)

    def follows(self, group):
        """Whether the group's interval applies to any of its tags that serve."""
        return any(tag.group == group.name and not tag.own_months for tag in self.serving)

    def holds(self, intervals):
        """Whether it meets its limit at the decision rates, with these intervals."""
        key = tuple(intervals.get(name, group.current) for name, group in self.groups.items())
        if key not in self._held:
            rates = {name: group.decision_rate for name, group in self.groups.items()}
            self._held[key] = self.pfd_at(rates, intervals) <= self.limit
        return self._held[key]

    def _proof_days(self, tag):
        """The recorded proof tests, and those that are assumed."""
        step = span_of(tag.months).days
        origin, end = self.entered.toordinal(), self.records.as_of.toordinal() + 1
        entered = tag.entered.toordinal()
        known = range(entered + step, end, step) if self.records.all_tested else [day.toordinal() for day in tag.proofs]
        first = entered if self.records.all_tested else min(known, default=entered)
        return {*known, *range(first - step, origin, -step)}

    def _as_operated(self):
        end = self.records.as_of + DAY
        start = max(end - span_of(self.records.settings["look_back_months"]), self.entered)
        origin = self.entered.toordinal()
        proofs = {tag: self._proof_days(tag) for tag in self.tags}

        def hours(days):
            return tuple(sorted(24 * (day - origin) for day in days if day > origin))

        def care_of(tag, is_found):
            return Care(hours(proofs[tag]) if is_found else (), renewals=hours([tag.entered.toordinal()]))

        def unavailability(t):
            def up(tag):
                day = origin + t // 24
                down = (day >= tag.left.toordinal()) | (tag.entered > self.records.as_of)
                for each in tag.downs:
                    down |= (each.start.toordinal() <= day) & (day < each.end.toordinal())
                return np.where(down, 0, 1)

            return 1 - works(t, self.subsystems, lambda tag: self.rates[tag.group], care_of, up)

        return mean_between(24 * np.arange(start.toordinal() - origin, end.toordinal() - origin + 1), unavailability)

    def figures(self):
        design_rates = {name: group.row["design_rate"] for name, group in self.groups.items()}

        def design_months(tag):
            return self.groups[tag.group].row["design_interval_months"]

        return {
            "sif": self.name,
            "requirement": self.limit,
            "pfd_design": self.pfd(self.subsystems, design_rates, design_months, self.assumed_repair),
            "pfd_operational": self.operational,
            "pfd_as_operated": self.as_operated,
            "meets_requirement": self.meets,
            "sil_achieved": min(4, max(0, math.ceil(-math.log10(self.operational)) - 1)),
        }
