"""Writes the tables of a made-up facility of any size. The same scale and seed give the same files.

    python benchmarks/facility_tables.py FOLDER [--scale 10]

Scale 1 is 40 groups, 5,000 tags, 500 SIFs, 20,000 notifications and 100,000 tests, up to LAST_DAY.
"""

import argparse
import csv
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

FIRST_DAY, LAST_DAY = date(2014, 1, 1), date(2025, 12, 30)
GROUPS, TAGS, SIFS, NOTIFICATIONS, TESTS = 40, 5_000, 500, 20_000, 100_000

# Letters, equipment type, part of a SIF, made-up DU rate, intervals in months, a dangerous mode, number of groups.
FAMILIES = [
    ("PT", "pressure transmitter", "sensors", 4e-7, (12, 24), "NOO", 6),
    ("LT", "level transmitter", "sensors", 8e-7, (6, 12), "LOO", 4),
    ("TT", "temperature transmitter", "sensors", 2e-7, (12, 24), "NOO", 3),
    ("GD", "gas detector", "sensors", 6e-7, (3, 6, 12), "NOO", 5),
    ("FD", "flame detector", "sensors", 5e-7, (6, 12), "FTF", 3),
    ("LS", "logic solver", "logic", 1e-7, (12, 24, 36), "FTF", 3),
    ("XY", "solenoid valve", "pilot", 5e-7, (6, 12), "FTF", 4),
    ("ESV", "shutdown valve", "valves", 2e-6, (6, 12), "FTC", 8),
    ("BDV", "blowdown valve", "valves", 2.5e-6, (6, 12), "FTO", 4),
]
VOTINGS = {
    "sensors": {"1oo1": 3, "1oo2": 3, "2oo3": 4, "2oo2": 1, "2oo4": 1},
    "logic": {"1oo1": 3, "1oo2": 1},
    "valves": {"1oo1": 5, "1oo2": 4, "2oo2": 1},
}
FINDINGS = [  # class, failure mode, text, weight
    ("non-critical", "SER", "Label missing and paint damaged", 40),
    ("non-critical", "ELU", "Small leak of instrument air at a fitting", 20),
    ("degraded", "AIR", "Reading drifts, still within the trip margin", 20),
    ("safe", "SPO", "Operated without a demand", 8),
    ("DD", "", "Fault alarm from the diagnostics", 8),
    ("DU", "", "Did not do its job when tested", 2),
]


@dataclass
class Group:
    name: str
    equipment_type: str
    part: str
    rate: float
    months: int
    mode: str
    partial: bool
    tags: list["Tag"] = field(default_factory=list)


@dataclass
class Tag:
    name: str
    group: Group
    start: date
    end: date | None


def write_facility(folder: Path, scale: float = 1, seed: int = 1, *, settled: bool = False) -> Path:
    """With `settled`, no test failed and each group's SIFs are typical of it, so that a plan is free to choose."""
    rng = random.Random(seed)
    folder.mkdir(parents=True, exist_ok=True)
    groups = _groups(rng)
    tags = _tags(rng, groups, max(round(TAGS * scale), 8 * GROUPS))
    sifs = [f"SIF-{number:05}" for number in range(1, max(round(SIFS * scale), 1) + 1)]

    def write(name: str, headings: str, rows: Iterable[Sequence[Any]]) -> None:
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(headings.split())
            writer.writerows(rows)

    write(
        "groups",
        "group equipment_type design_rate design_interval_months pfd_budget test_cost partial_interval_months"
        " partial_coverage dd_rate repair_hours sifs_are_typical",
        ([*_group_row(rng, group), "yes" if settled else "no"] for group in groups),
    )
    write("periods", "group start", ((g.name, date(year, 1, 1)) for g in groups for year in (2014, 2018, 2022)))
    write(
        "tags",
        "tag group in_service out_of_service description",
        ((t.name, t.group.name, t.start, t.end, f"Made-up {t.group.equipment_type}") for t in tags),
    )
    write(
        "sifs",
        "sif sil description mission_years area",
        (
            (sif, rng.choice((1, 1, 1, 2)), "Made-up trip", rng.choice((None, None, None, 15, 25)), f"Unit {n % 12}")
            for n, sif in enumerate(sifs)
        ),
    )
    write("sif-elements", "sif subsystem voting beta channel tag", _elements(rng, sifs, groups))
    write(
        "notifications",
        "notification tag date text detection failure_mode classification repaired",
        _notifications(rng, tags, round(NOTIFICATIONS * scale)),
    )
    write("tests", "tag date kind result", _tests(rng, tags, round(TESTS * scale), 0 if settled else 0.004))
    bypassed = [(tag, _day_in_service(rng, tag)) for tag in rng.sample(tags, len(tags) // 25)]
    write(
        "bypasses",
        "tag start end reason",
        ((t.name, day, None if n < 3 else day + timedelta(2), "Maintenance") for n, (t, day) in enumerate(bypassed)),
    )
    write(
        "demands",
        "sif date kind",
        ((sif, LAST_DAY - timedelta(rng.randrange(4000)), kind) for sif in sifs for kind in ("real", "spurious")),
    )
    return folder


def _groups(rng: random.Random) -> list[Group]:
    return [
        Group(
            f"{letters}-{number}",
            equipment_type,
            part,
            float(f"{rate * rng.uniform(0.6, 1.5):.2g}"),
            rng.choice(intervals),
            mode,
            partial=letters == "ESV" and number % 3 == 0,
        )
        for letters, equipment_type, part, rate, intervals, mode, count in FAMILIES
        for number in range(1, count + 1)
    ]


def _group_row(rng: random.Random, group: Group) -> list[Any]:
    budget = 0.02 if group.part == "valves" and rng.random() < 0.5 else None
    partial = (2, 0.6) if group.partial else (None, None)
    detected = (float(f"{3 * group.rate:.2g}"), 8) if group.part in ("sensors", "logic") else (None, None)
    cost = 8 if group.part == "valves" else 1
    return [group.name, group.equipment_type, group.rate, group.months, budget, cost, *partial, *detected]


def _tags(rng: random.Random, groups: list[Group], count: int) -> list[Tag]:
    tags = []
    for number in range(count):
        group = groups[number % len(groups)]
        is_original = number < 8 * len(groups) or rng.random() < 0.9
        start = FIRST_DAY if is_original else FIRST_DAY + timedelta(rng.randrange(2500))
        end = start + timedelta(rng.randrange(900, 1800)) if not is_original and rng.random() < 0.2 else None
        tags.append(Tag(f"{rng.randrange(10, 80)}-{group.name.partition('-')[0]}-{number:05}", group, start, end))
        if end is None:
            group.tags.append(tags[-1])
    return tags


def _elements(rng: random.Random, sifs: list[str], groups: list[Group]) -> Iterator[list[Any]]:
    by_part = {part: [group for group in groups if group.part == part] for part in (*VOTINGS, "pilot")}
    for sif in sifs:
        for part, weights in VOTINGS.items():
            [voting] = rng.choices(list(weights), list(weights.values()))
            needed, count = int(voting[0]), int(voting[-1])
            beta = rng.choice((0.02, 0.05, 0.06, 0.1)) if needed < count else None
            tags = rng.sample(rng.choice(by_part[part]).tags, count)
            if count > 1 and rng.random() < 0.15:  # one channel of another make
                other = rng.choice([group for group in by_part[part] if group is not tags[0].group])
                tags[-1] = rng.choice(other.tags)
            has_pilots = part == "valves" and rng.random() < 0.6
            pilots = rng.sample(rng.choice(by_part["pilot"]).tags, count) if has_pilots else []
            for channel, tag in [*enumerate(tags, start=1), *enumerate(pilots, start=1)]:
                yield [sif, part, voting, beta, channel, tag.name]


def _day_in_service(rng: random.Random, tag: Tag) -> date:
    return tag.start + timedelta(rng.randrange(((tag.end or LAST_DAY) - tag.start).days))


def _notifications(rng: random.Random, tags: list[Tag], count: int) -> Iterator[list[Any]]:
    weights = [finding[-1] for finding in FINDINGS]
    # Dangerous failures go with the rate, so that most groups stay near their design.
    dangerous = iter(rng.choices(tags, [tag.group.rate for tag in tags], k=count))
    for number, (classification, mode, text, _) in enumerate(rng.choices(FINDINGS, weights, k=count)):
        tag = next(dangerous) if classification == "DU" else rng.choice(tags)
        day = _day_in_service(rng, tag)
        detection = {"DU": "functional test", "DD": "self-diagnostics"}.get(classification, "inspection")
        reviewed = "" if (LAST_DAY - day).days < 30 else classification
        repaired = min(day + timedelta(rng.randrange(1, 6)), LAST_DAY)
        described = f"{text} on {tag.name}, work order {rng.randrange(10**7)}"
        yield [10_000_000 + number, tag.name, day, described, detection, mode or tag.group.mode, reviewed, repaired]


def _tests(rng: random.Random, tags: list[Tag], count: int, failing: float) -> Iterator[list[Any]]:
    """Each tag's latest tests on its interval, with partial tests between them until the count is reached."""
    for number, tag in enumerate(tags):
        share = count // len(tags) + (number < count % len(tags))
        step, last = round(tag.group.months * 30.4), tag.end or LAST_DAY
        day, proofs = last - timedelta(1 + rng.randrange(round(step * 1.02))), []
        while day >= tag.start and len(proofs) < share:
            proofs.append(day)
            day -= timedelta(step - rng.randrange(10))
        days = rng.sample(range((last - tag.start).days), share - len(proofs))
        yield from ([tag.name, day, "proof", "fail" if rng.random() < failing else "pass"] for day in proofs[::-1])
        yield from ([tag.name, tag.start + timedelta(offset), "partial", "pass"] for offset in sorted(days))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    write_facility(given.folder, given.scale, given.seed)
