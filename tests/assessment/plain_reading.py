"""The follow-up method read plainly and computed slowly, from the import tables. It shares no code with the product."""

import itertools
import math
from datetime import date, timedelta

import numpy as np
from scipy.stats import gamma

MONTH = 730
ALLOWED = (1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 60)
DAY = timedelta(days=1)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


class Reading:
    """`tables` maps each kind of table to its rows, with dates as dates and empty cells left out."""

    def __init__(self, tables, as_of):
        self.as_of = as_of
        self.tables = tables
        self.groups = {row["group"]: row for row in tables["groups"]}
        self.tags = {row["tag"]: row for row in tables["tags"]}
        self.notes, self.tests, self.demands = (
            sorted((row for row in tables[kind] if row["date"] <= as_of), key=lambda row: row["date"])
            for kind in ("notifications", "tests", "demands")
        )
        self.figures = {name: self.group_figures(name) for name in self.groups}

    def in_service(self, tag, day):
        return self.tags[tag]["in_service"] <= day < self.tags[tag].get("out_of_service", date.max)

    def tags_of(self, group):
        return [name for name, row in self.tags.items() if row["group"] == group]

    def current(self, group):
        return self.groups[group].get("interval_months", self.groups[group]["design_interval_months"])

    def interval(self, tag):
        return self.tags[tag].get("interval_months", self.current(self.tags[tag]["group"]))

    def elements(self, sif):
        return [row for row in self.tables["sif-elements"] if row["sif"] == sif]

    def periods(self, group):
        starts = [row["start"] for row in self.tables["periods"] if row["group"] == group]
        starts = starts or [min(self.tags[tag]["in_service"] for tag in self.tags_of(group))]
        starts = sorted(start for start in starts if start <= self.as_of) or [self.as_of + DAY]
        return list(zip(starts, [*starts[1:], self.as_of + DAY], strict=True))

    def hours(self, tag, start, end):
        seen = [row for row in self.tests if row["tag"] == tag]
        seen += [row for row in self.notes if row["tag"] == tag and row.get("classification") == "DU"]
        seen += [row for row in self.demands if any(part["tag"] == tag for part in self.elements(row["sif"]))]
        if not any(start <= row["date"] < end for row in seen):
            return 0
        first = max(start, self.tags[tag]["in_service"])
        return 24 * max(0, (min(end, self.tags[tag].get("out_of_service", end)) - first).days)

    def group_figures(self, name):
        group, tags = self.groups[name], self.tags_of(name)
        notes = [row for row in self.notes if row["tag"] in tags]
        dangerous = [row for row in notes if row.get("classification") == "DU"]
        events = {}
        for row in dangerous:
            events.setdefault(row.get("failure_event", row["notification"]), []).append(row)
        rate, cautious = group["design_rate"], 2 * group["design_rate"]
        for start, end in self.periods(name):
            hours = sum(self.hours(tag, start, end) for tag in tags)
            failures = sum(
                max(row.get("correction_factor", 1) for row in rows)
                for rows in events.values()
                if start <= rows[0]["date"] < end
            )
            beta = rate / (cautious - rate) ** 2
            posterior = gamma(beta * rate + failures, scale=1 / (beta + hours))
            sufficient = rate * hours > 1
            rate, cautious = posterior.mean(), posterior.ppf(0.9)
        proofs = [row for row in self.tests if row["tag"] in tags and row["kind"] == "proof" and row["date"] >= start]
        found = [row for row in dangerous if row["date"] >= start and row.get("detection") == "functional test"]
        rate_70 = posterior.ppf(0.7)
        figures = {
            "group": name,
            "operating_hours": hours,
            "du_failures": failures,
            "expected_failures": group["design_rate"] * hours,
            "rate": rate,
            "rate_70": rate_70,
            "rate_90": cautious,
            "sufficient": sufficient,
            "m1_hours": group["design_rate"] * group["design_interval_months"] * MONTH / rate_70,
            "m2_hours": 2 * group["pfd_budget"] / rate_70 if "pfd_budget" in group else None,
            "unreviewed": sum("classification" not in row and row["date"] >= start for row in notes),
            "failure_fraction": len(found) / len(proofs) if proofs else None,
            "bad_actors": sorted(tag for tag in tags if self.bad_actor(tag, dangerous, start)),
        }
        return figures | {"recommended_months": self.recommended(name, figures)}

    def bad_actor(self, tag, dangerous, start):
        days = [row["date"] for row in dangerous if row["tag"] == tag]
        return any(b >= start and 24 * (b - a).days < self.interval(tag) * MONTH for a, b in itertools.pairwise(days))

    def longest(self, group):
        return min(2 * self.current(group), self.groups[group].get("max_interval_months", math.inf))

    def recommended(self, group, figures):
        current = self.current(group)
        limit = figures["m2_hours"] or figures["m1_hours"]
        months = max((m for m in ALLOWED if m * MONTH <= limit and m <= self.longest(group)), default=ALLOWED[0])
        if not figures["sufficient"]:
            return current
        if figures["unreviewed"]:
            months = min(months, current)
        if current * MONTH <= limit * figures["rate_70"] / figures["rate"]:
            months = max(months, current)
        return months

    def subsystems(self, sif):
        """Each as (M, beta, channels); a channel is a list of tags."""
        parts = {}
        for row in self.elements(sif):
            parts.setdefault(row["subsystem"], []).append(row)
        for rows in parts.values():
            channels = {}
            for row in rows:
                channels.setdefault(row["channel"], []).append(row["tag"])
            yield int(rows[0]["voting"][0]), rows[0].get("beta", 0), list(channels.values())

    def common_causes(self, channels):
        """Devices of a group that every channel has belong together; the others are paired by falling design rate."""
        left = [sorted(tags, key=self.falling_rate) for tags in channels]
        for group in self.groups:
            while all(own := [[tag for tag in tags if self.tags[tag]["group"] == group] for tags in left]):
                yield (peers := [tags[0] for tags in own])
                left = [[tag for tag in tags if tag not in peers] for tags in left]
        yield from zip(*left, strict=True)

    def falling_rate(self, tag):
        group = self.tags[tag]["group"]
        return -self.groups[group]["design_rate"], group, tag

    def pfd(self, sif, rate_of, months_of):
        """`rate_of` takes a group and `months_of` a tag."""
        intervals = {months_of(row["tag"]) for row in self.elements(sif["sif"])}
        cycle = math.lcm(*intervals)
        mission = sif["mission_years"] * 12 if "mission_years" in sif else cycle * math.ceil(240 / cycle)
        edges = np.append(np.arange(0, min(mission, mission if mission % cycle else cycle), math.gcd(*intervals)), 0.0)
        edges[-1] = mission if mission % cycle else cycle
        widths = np.diff(edges)[:, None] / 2
        t = edges[:-1, None] + widths * (NODES + 1)

        def hazard(tags):
            return sum(rate_of(self.tags[tag]["group"]) * MONTH * (t % months_of(tag)) for tag in tags)

        works = 1
        for needed, beta, channels in self.subsystems(sif["sif"]):
            beta = beta if needed < len(channels) else 0
            up = [np.exp(-(1 - beta) * hazard(tags)) for tags in channels]
            works = works * sum(
                math.prod(p if alive else 1 - p for p, alive in zip(up, state, strict=True))
                for state in itertools.product((0, 1), repeat=len(up))
                if sum(state) >= needed
            )
            for peers in self.common_causes(channels) if beta else ():
                rate = math.prod(rate_of(self.tags[tag]["group"]) for tag in peers) ** (1 / len(peers))
                works = works * np.exp(-beta * rate * MONTH * np.min([t % months_of(tag) for tag in peers], axis=0))
        return float(((1 - works) * widths * WEIGHTS).sum() / edges[-1])

    def requirement(self, sif):
        return sif.get("pfd_requirement", 10.0 ** -sif["sil"])

    def passed(self, tag):
        return [r["date"] for r in self.tests if (r["tag"], r["kind"], r["result"]) == (tag, "proof", "pass")]

    def down(self, tag):
        for row in self.tables["bypasses"]:
            if row["tag"] == tag and row["start"] <= self.as_of < row.get("end", date.max):
                return True
        for row in self.notes:
            if row["tag"] == tag and row.get("classification") in ("DU", "DD"):
                next_pass = min((day for day in self.passed(tag) if day > row["date"]), default=date.max)
                if self.as_of < row.get("repaired", next_pass):
                    return True
        return False

    def overdue(self, tag):
        days = [row["date"] for row in self.tests if row["tag"] == tag and row["kind"] == "proof"]
        last = max(days, default=self.tags[tag]["in_service"])
        return self.in_service(tag, self.as_of) and 24 * (self.as_of - last).days > self.interval(tag) * MONTH

    def status(self, sif, meets):
        tags = [row["tag"] for row in self.elements(sif)]
        for needed, _, channels in self.subsystems(sif):
            if sum(not any(map(self.down, channel)) for channel in channels) < needed:
                return "failed"
        if any(map(self.down, tags)):
            return "degraded"
        unreviewed = any(row["tag"] in tags and "classification" not in row for row in self.notes)
        doubts = any(self.overdue(tag) or self.data_missing(tag) for tag in tags)
        return "attention" if not meets or unreviewed or doubts else "ok"

    def data_missing(self, tag):
        noted = [row["date"] for row in self.notes if row["tag"] == tag]
        return not self.in_service(tag, self.as_of) or any(
            not any(-7 <= (day - row["date"]).days <= 30 for day in noted)
            and not any(day > row["date"] for day in self.passed(tag))
            for row in self.tests
            if (row["tag"], row["result"]) == (tag, "fail")
        )

    def sif_figures(self, sif):
        operational = self.pfd(sif, lambda group: self.figures[group]["rate"], self.interval)
        meets = operational <= self.requirement(sif)
        return {
            "sif": sif["sif"],
            "pfd_design": self.pfd(
                sif,
                lambda group: self.groups[group]["design_rate"],
                lambda tag: self.groups[self.tags[tag]["group"]]["design_interval_months"],
            ),
            "pfd_operational": operational,
            "meets_requirement": meets,
            "sil_achieved": min(4, max(0, math.ceil(-math.log10(operational)) - 1)),
            "status": self.status(sif["sif"], meets),
        }

    def report(self):
        return {"groups": list(self.figures.values()), "sifs": [self.sif_figures(sif) for sif in self.tables["sifs"]]}

    def choices(self, group):
        figures = self.figures[group]
        if not any(self.tags[row["tag"]]["group"] == group for row in self.tables["sif-elements"]):
            return [figures["recommended_months"]]
        longest = self.longest(group)
        if figures["unreviewed"] or not figures["sufficient"]:
            longest = min(longest, self.current(group))
        allowed = [months for months in ALLOWED if months <= longest]
        return [m for m in allowed if m * MONTH <= (figures["m2_hours"] or math.inf)] or allowed[:1]

    def cost(self, intervals):
        return sum(
            self.groups[row["group"]].get("test_cost", 1) * 12 / row.get("interval_months", intervals[row["group"]])
            for tag, row in self.tags.items()
            if self.in_service(tag, self.as_of)
        )

    def holds(self, sif, intervals):
        def months_of(tag):
            return self.tags[tag].get("interval_months", intervals[self.tags[tag]["group"]])

        return self.pfd(sif, lambda group: self.figures[group]["rate_70"], months_of) <= self.requirement(sif)

    def plan(self):
        """Every plan is tried, the cheapest first."""
        choices = {group: self.choices(group) for group in self.groups}
        shortest = {group: months[0] for group, months in choices.items()}
        feasible = [sif for sif in self.tables["sifs"] if self.holds(sif, shortest)]
        plans = [dict(zip(choices, months, strict=True)) for months in itertools.product(*choices.values())]
        best = next(plan for plan in sorted(plans, key=self.cost) if all(self.holds(sif, plan) for sif in feasible))
        return {
            "intervals": best,
            "cost_per_year": self.cost(best),
            "infeasible_sifs": [sif["sif"] for sif in self.tables["sifs"] if sif not in feasible],
        }
