"""Each group's advice, and the plan."""

import itertools

from tests.assessment.plain_reading.groups import ALLOWED, poisson_tail
from tests.assessment.plain_reading.records import MONTH

STOPS = {"failed-test", "unreviewed", "channel-absent", "no-beta", "records-from"}  # and a requirement missed now
HOLD_THE_PLAN = STOPS | {"insufficient", "rising", "outweighed", "left-out"}


class Decisions:
    def __init__(self, groups, sifs, concerns):
        self.groups = groups
        self.sifs = sifs
        self.concerns = concerns

    def advice(self, group):
        own = self._advice_alone(group)
        most = min(self._advice_alone(each)["advised_months"] for each in self.concerns.tied(group))
        if own["advice"] != "lengthen":
            return own
        if most > group.current:
            return own | {"advised_months": most}
        return {"advice": "held", "advised_months": group.current, "concerns": {"tied"}}

    def _advice_alone(self, group):
        codes = self.concerns.against(group)
        sifs = self.concerns.sifs_of(group)
        advice, months = "keep", group.current
        if group.recommended < group.current:
            over_budget = group.current * MONTH > group.m2_hours(group.rate)
            too_many = poisson_tail(group.failures, group.row["design_rate"] * group.exposure) < 0.1
            urgent = over_budget or too_many or not all(sif.meets for sif in sifs)
            advice, months = ("shorten", group.recommended) if urgent else ("watch", group.current)
        elif group.recommended > group.current:
            advice, months = ("held", group.current) if codes else ("lengthen", self.concerns.borne(group)[-1])
        return {"advice": advice, "advised_months": months, "concerns": codes}

    def _choices(self, group):
        """Of one group by itself."""
        longest = group.longest
        sifs = self.concerns.sifs_of(group)
        if self.concerns.against(group) & HOLD_THE_PLAN or not all(sif.meets for sif in sifs):
            longest = min(longest, group.current)
        if not sifs:
            return [min(longest, group.recommended)]
        if any(not tag.sifs for tag in group.serving) and not group.row.get("sifs_are_typical"):
            longest = min(longest, max(group.recommended, group.current))
        allowed = [months for months in ALLOWED if months <= longest]
        return list(filter(group.within_budget, allowed)) or allowed[:1]

    def _tied_choices(self, groups):
        if len(groups) == 1:
            return self._choices(groups[0])
        longest = min(self._choices(group)[-1] for group in groups)
        if not any(map(self.concerns.sifs_of, groups)):
            return [longest]
        return [months for months in ALLOWED if months <= longest]

    def _plans(self):
        ties = list(dict.fromkeys(tuple(self.concerns.tied(group)) for group in self.groups.values()))
        return [
            {group.name: months for tie, months in zip(ties, chosen, strict=True) for group in tie}
            for chosen in itertools.product(*map(self._tied_choices, ties))
        ]

    def cost(self, intervals):
        return sum(
            group.row.get("test_cost", 1) * 12 / (tag.own_months or intervals[name])
            for name, group in self.groups.items()
            for tag in group.serving
        )

    def plan(self):
        """The plans that the rules allow, the least that one which satisfies the SIFs costs, and the SIFs left out."""
        plans = self._plans()
        infeasible = [sif for sif in self.sifs if not sif.holds(plans[0])]
        protected = {name: group.current for sif in infeasible for name, group in sif.groups.items()}
        plans = [plan for plan in plans if all(plan[name] <= months for name, months in protected.items())]
        feasible = [sif for sif in self.sifs if sif not in infeasible]
        best = next(plan for plan in sorted(plans, key=self.cost) if all(sif.holds(plan) for sif in feasible))
        return plans, self.cost(best), [sif.name for sif in infeasible if not sif.lacks_channels]
