"""Small random facilities without a database, and their cheapest plan by trying every one."""

import random
from datetime import date
from functools import cache
from itertools import product

from sis_changes.situation import Evaluator, Function, Situation
from sis_register.modelling import YEARS_AHEAD, loop_of, model_file
from sis_register.models import Group
from sis_register.selectors import Device, Register, Stage, TagFacts, devices_in
from sis_register.stages import Ageing, Traits
from sis_reliability import exact
from sis_reliability.model import parse_model

DAY = date(2025, 1, 1)
VOTINGS = ["1oo1", "1oo1", "1oo2", "1oo2", "2oo3", "2oo2"]
# Each with its level, and whether it keeps the plan from lengthening its group.
CONCERNS = {
    "failed-test": ("stop", True),
    "no-beta": ("stop", True),
    "rising": ("objection", True),
    "outweighed": ("objection", True),
    "overdue": ("objection", False),
    "bad-actor": ("objection", False),
    "requirement": ("stop", False),  # but it does if one of the group's SIFs misses its limit now
}


@cache
def exact_value(loop, by_pfh):
    if loop.years_ahead is not None:
        return Evaluator().values([(loop, by_pfh)])[0]
    return (exact.pfh if by_pfh else exact.pfd_avg)(parse_model(model_file(loop)))


def value_at(function, months):
    def basis(device):
        return function.rates_70[device.group_id], device.months if device.own_interval else months[device.group_id]

    return exact_value(loop_of(function.stages, basis, function.mission_years, YEARS_AHEAD), function.by_pfh)


def groups_of(function):
    return {device.group_id for device in devices_in(function.stages)}


class Site:
    def __init__(self, seed, groups=3, sifs=3, options=4):
        self.rng = rng = random.Random(seed)
        self.allowed = sorted(rng.sample([3, 4, 6, 9, 12, 18, 24], options))
        self.figures, self.devices, self.tags, self.costs = {}, {}, {}, {}
        for pk in range(1, groups + 1):
            self._group(pk)
        self.rates = {pk: figures["decision_rate"] for pk, figures in self.figures.items()}
        self.functions = [self._function(pk) for pk in range(1, sifs + 1)]
        for pk, figures in self.figures.items():
            served = sum(pk in groups_of(function) for function in self.functions)
            figures["indicators"]["sifs"]["limit"] = served
        self.tested_together = rng.sample(sorted(self.figures), 2) if rng.random() < 0.25 else []
        for pk, other in zip(self.tested_together, reversed(self.tested_together), strict=True):
            self.figures[pk]["tested_with"] = [f"G{other}"]
        self.situation = Situation(DAY, self.figures, self.functions)
        records = {pk: Group(pk=pk, test_cost=cost) for pk, cost in self.costs.items()}
        self.register = Register(DAY, records, {}, self.tags, {}, [], {}, None)

    def _group(self, pk):
        rng = self.rng
        rate, months = 10 ** rng.uniform(-6.7, -5.2), rng.choice([6, 10, 12, 12, 24])
        coverage = rng.choice([1, 1, 0.9, 0.7])
        partial = rng.choice([(None, 0.0), (None, 0.0), (rng.choice([2, 3, 5]), 0.5)])
        detected, repair = rng.choice([0, 0, 5e-6]), rng.choice([0, 0, 8, 720])
        self.devices[pk] = Device(
            0, "", pk, f"G{pk}", rate, months, months, False, coverage, *partial, detected, repair
        )
        self.costs[pk] = rng.choice([None, 1, 2.5, 8])
        codes = rng.sample(sorted(CONCERNS), rng.choice([0, 0, 0, 1]))
        self.figures[pk] = {
            "group": f"G{pk}",
            "rate_70": rate * rng.choice([1, 0.5]),
            "decision_rate": rate,
            "interval_months": months,
            "recommended_months": rng.choice([months, *(each for each in self.allowed if each <= 2 * months)]),
            "advice": "keep",
            "advised_months": months,
            "concerns": [{"code": code, "level": CONCERNS[code][0]} for code in codes],
            "indicators": {"sifs": {"holds": "requirement" not in codes or rng.random() < 0.5}},
            "tags_outside_sifs": rng.choice([0, 0, 3]),
            "sifs_are_typical": rng.random() < 0.4,
            "tested_with": [],
            "max_interval_months": rng.choice([None, None, None, 15]),
            "m1_hours": 1e4,
            "m2_hours": rng.choice([None, None, None, rng.uniform(2000, 15000)]),
            "sufficient": rng.random() < 0.9,
            "unreviewed": int(rng.random() < 0.1),
            "tags_in_service": 0,
        }
        for _ in range(rng.randrange(1, 30)):
            self._device(pk)

    def _device(self, group):
        own = self.rng.random() < 0.07
        device = self.devices[group]._replace(tag_id=len(self.tags) + 1, own_interval=own)
        device = device._replace(months=self.rng.choice([4, 7])) if own else device
        self.tags[device.tag_id] = TagFacts(device.tag_id, "", group, DAY, None, device.months, own, 1, None, 0)
        return device

    def _stage(self, name):
        rng, groups = self.rng, list(self.figures)
        voting = rng.choice(VOTINGS)
        usual = rng.sample(groups, rng.choice([1, 1, 2]))
        channels = tuple(
            tuple(map(self._device, usual if rng.random() < 0.8 else rng.sample(groups, rng.choice([1, 2]))))
            for _ in range(int(voting[-1]))
        )
        common = rng.choice([0, 0.05, 0.1]), rng.choice([0, 0.05]), rng.choice(["beta", "beta", "pds"])
        return Stage(name, voting, *common, rng.random() < 0.25, channels)

    def _function(self, pk):
        rng = self.rng
        stages = [self._stage(f"part {number}") for number in range(rng.choice([1, 2, 3]))]
        mission = rng.choice([None, None, 2.3, 15])
        function = Function(pk, f"S{pk}", 1, rng.random() < 0.15, mission, stages, self.rates, self.rates)
        # On a value that some plan has, or close to it, where a loose bound would show.
        somewhere = value_at(function, {group: rng.choice(self.options(group)) for group in self.figures})
        return function._replace(requirement=somewhere * rng.choice([1 + 1e-6, 1 - 1e-6, 1.002, 1.1, 1.4, 0.5]))

    def may_grow(self, pk):
        figures = self.figures[pk]
        is_held = any(CONCERNS[each["code"]][1] for each in figures["concerns"])
        sifs_hold = figures["indicators"]["sifs"]["holds"]
        return figures["sufficient"] and not figures["unreviewed"] and sifs_hold and not is_held

    def options(self, pk, protected=()):
        """Of a group that serves a SIF."""
        figures = self.figures[pk]
        current = figures["interval_months"]
        may_grow = self.may_grow(pk) and pk not in protected
        longest = min(2 * current if may_grow else current, figures["max_interval_months"] or 999)
        if figures["tags_outside_sifs"] and not figures["sifs_are_typical"]:
            longest = min(longest, max(figures["recommended_months"], current))
        months = [each for each in self.allowed if each <= longest] or [min(current, longest)]
        return [each for each in months if each * 730 <= (figures["m2_hours"] or 1e9)] or months[:1]

    def cost(self, months):
        return sum(
            (self.costs[tag.group_id] or 1) * 12 / (tag.months if tag.own_interval else months[tag.group_id])
            for tag in self.tags.values()
        )

    def _options_in_no_sif(self, pk, is_tied):
        figures = self.figures[pk]
        months = figures["recommended_months"]
        if not self.may_grow(pk):
            months = min(months, figures["interval_months"])
        return [each for each in self.allowed if is_tied and each < months] + [months]

    def plans(self, ties=(), pins=None, protected=()):
        """Every plan that the rules allow."""
        serving = set().union(*map(groups_of, self.functions))
        ties = [*ties, self.tested_together]
        options = {
            pk: self.options(pk, protected)
            if pk in serving
            else self._options_in_no_sif(pk, any(pk in t for t in ties))
            for pk in self.figures
        }
        options |= {pk: [months] for pk, months in (pins or {}).items()}
        plans = (dict(zip(options, each, strict=True)) for each in product(*options.values()))
        return [months for months in plans if all(len({months[pk] for pk in tie}) < 2 for tie in ties)]

    def brute_force(self, ties=(), pins=None):
        """The least cost (None if the SIFs conflict), and the SIFs that no plan satisfies."""
        protected = set()
        while True:
            plans = self.plans(ties, pins, protected)
            met = [{f.name for f in self.functions if value_at(f, months) <= f.requirement} for months in plans]
            possible = set().union(*met)
            infeasible = [function for function in self.functions if function.name not in possible]
            exposed = set().union(*map(groups_of, infeasible))
            if exposed <= protected:
                break
            protected |= exposed
        costs = [self.cost(months) for months, names in zip(plans, met, strict=True) if names == possible]
        return min(costs, default=None), [function.name for function in infeasible]


class UnusualSite(Site):
    """With repair `each`, imperfect tests, fixed PFDs, ageing, shared tags and nested subsystems."""

    def _group(self, pk):
        super()._group(pk)
        traits = [Traits(test_miss=0.2), Traits(test_leaves_failed=0.003), Traits(test_hours=4), Traits(fixed_pfd=1e-3)]
        ageing = [
            Ageing(3, 30, age_hours=9e4),
            Ageing(test_wear=0.05, age_hours=5e4, tests=5),
            Ageing(overhaul_years=4),
        ]
        self.devices[pk] = self.devices[pk]._replace(
            traits=self.rng.choice([None, None, Traits("trip"), Traits("alarm"), *traits]),
            ageing=self.rng.choice([None] * 6 + ageing),
        )

    def _stage(self, name):
        stage = super()._stage(name)._replace(ccf_repair=self.rng.choice(["each", "each", "all"]))
        first, *others = stage.channels
        if others and self.rng.random() < 0.25:
            shared = first[0]._replace(tag=f"T{first[0].tag_id}", is_shared=True)
            stage = stage._replace(channels=((shared, *first[1:]), (*others[0], shared), *others[1:]))
        if name == "part 1" and self.rng.random() < 0.4:
            stage = stage._replace(nested=(("part 0",), *[()] * len(others)))
        return stage
