"""Small random facilities without a database, and their cheapest plan by trying every one."""

import random
from datetime import date
from functools import cache
from itertools import product

from sis_changes.situation import Function, Situation
from sis_register.modelling import loop_of, model_file
from sis_register.models import Group
from sis_register.selectors import Device, Register, Stage, TagFacts, devices_in
from sis_reliability import exact
from sis_reliability.model import parse_model

DAY = date(2025, 1, 1)
VOTINGS = ["1oo1", "1oo1", "1oo2", "1oo2", "2oo3", "2oo2"]


@cache
def exact_value(loop, by_pfh):
    return (exact.pfh if by_pfh else exact.pfd_avg)(parse_model(model_file(loop)))


def value_at(function, months):
    def basis(device):
        return function.rates_70[device.group_id], device.months if device.own_interval else months[device.group_id]

    return exact_value(loop_of(function.stages, basis, function.mission_years), function.by_pfh)


class Site:
    def __init__(self, seed, groups=3, sifs=3, options=4):
        self.rng = rng = random.Random(seed)
        self.allowed = sorted(rng.sample([3, 4, 6, 9, 12, 18, 24], options))
        self.figures, self.devices, self.tags, self.costs = {}, {}, {}, {}
        for pk in range(1, groups + 1):
            self._group(pk)
        self.rates = {pk: figures["rate_70"] for pk, figures in self.figures.items()}
        self.functions = [self._function(pk) for pk in range(1, sifs + 1)]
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
        self.figures[pk] = {
            "group": f"G{pk}",
            "rate_70": rate,
            "interval_months": months,
            "recommended_months": months,
            "max_interval_months": rng.choice([None, None, None, 15]),
            "m1_hours": 1e4,
            "m2_hours": rng.choice([None, None, None, rng.uniform(2000, 15000)]),
            "sufficient": rng.random() < 0.85,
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

    def options(self, pk):
        figures = self.figures[pk]
        current = figures["interval_months"]
        may_grow = figures["sufficient"] and not figures["unreviewed"]
        longest = min(2 * current if may_grow else current, figures["max_interval_months"] or 999)
        months = [each for each in self.allowed if each <= longest] or [min(current, longest)]
        return [each for each in months if each * 730 <= (figures["m2_hours"] or 1e9)] or months[:1]

    def cost(self, months):
        return sum(
            (self.costs[tag.group_id] or 1) * 12 / (tag.months if tag.own_interval else months[tag.group_id])
            for tag in self.tags.values()
        )

    def brute_force(self, keep=lambda months: True):
        """The least cost (None if the SIFs conflict), and the SIFs that no plan satisfies."""
        serving = {device.group_id for function in self.functions for device in devices_in(function.stages)}
        options = [self.options(pk) if pk in serving else [f["recommended_months"]] for pk, f in self.figures.items()]
        plans = [months for each in product(*options) if keep(months := dict(zip(self.figures, each, strict=True)))]
        met = [{f.name for f in self.functions if value_at(f, months) <= f.requirement} for months in plans]
        possible = set().union(*met)
        costs = [self.cost(months) for months, names in zip(plans, met, strict=True) if names == possible]
        return min(costs, default=None), [f.name for f in self.functions if f.name not in possible]
