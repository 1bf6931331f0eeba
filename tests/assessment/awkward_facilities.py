"""Seeded small facilities in which the rules meet at their edges, as rows of the import tables."""

import csv
import random
from datetime import date, timedelta

FIRST = date(2012, 1, 1)
LAST = date(2024, 12, 31)
KINDS = ("groups", "periods", "tags", "sifs", "sif-elements", "notifications", "tests", "bypasses", "demands")


class AwkwardFacility:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.tables = {kind: [] for kind in KINDS}
        # Most things happen on, or next to, a few days, so that they coincide.
        self.landmarks = sorted(FIRST + timedelta(self.random.randrange(700, (LAST - FIRST).days)) for _ in range(5))
        for group in "ABCD"[: self.random.randint(2, 4)]:
            self.add_group(group)
        for number in range(self.random.randint(2, 4)):
            self.add_sif(f"SIF-{number}")
        self.as_of_dates = [self.near_landmark(), self.near_landmark(), LAST]

    def add(self, table, **cells):
        self.tables[table].append({name: value for name, value in cells.items() if value is not None})

    def maybe(self, chance, *values):
        return self.random.choice(values) if self.random.random() < chance else None

    def near_landmark(self):
        return self.random.choice(self.landmarks) + timedelta(self.random.choice((-1, 0, 0, 1)))

    def some_day(self, first=FIRST, last=LAST):
        day = self.near_landmark()
        if first <= day <= last and self.random.random() < 0.6:
            return day
        return first + timedelta(self.random.randint(0, (last - first).days))

    def add_group(self, group):
        design = self.random.choice((3, 6, 12, 12, 24))
        current = self.maybe(0.5, 4, 6, 8, 9, 12, 15, 18, 36)
        self.add(
            "groups",
            group=group,
            design_rate=self.random.choice((4e-7, 2e-6, 5e-6, 1.2e-5)),
            design_interval_months=design,
            interval_months=current,
            max_interval_months=self.maybe(0.3, *(max(design, current or 0) + more for more in (0, 3, 12))),
            pfd_budget=self.maybe(0.5, 0.004, 0.02, 0.06),
            test_cost=self.maybe(0.5, 0.5, 3, 20),
        )
        for start in {self.maybe(0.6, FIRST), self.maybe(0.5, self.some_day()), self.maybe(0.3, self.some_day())}:
            if start:
                self.add("periods", group=group, start=start)
        for number in range(self.random.randint(8, 14)):
            self.add_tag(f"{group}-{number}", group, current or design)

    def add_tag(self, tag, group, months):
        first = self.maybe(0.15, self.some_day(last=LAST - timedelta(9))) or FIRST
        out = self.maybe(0.12, self.some_day(first + timedelta(1)))
        last = out - timedelta(1) if out else LAST
        own = self.maybe(0.1, 3, 6, 24)
        self.add("tags", tag=tag, group=group, in_service=first, out_of_service=out, interval_months=own)
        step = (own or months) * 730 // 24 + self.random.choice((-20, -20, -20, 0, 1))
        days = {first + timedelta(n) for n in range(step, (last - first).days, step)} | {self.some_day(first, last)}
        for day in sorted(days) if self.random.random() < 0.9 else ():
            self.add(
                "tests",
                tag=tag,
                date=day,
                kind=self.maybe(0.03, "partial") or "proof",
                result=self.maybe(0.03, "fail") or "pass",
            )
        for _ in range(self.random.choice((0, 0, 1, 1, 3))):
            day = self.some_day(first, last)
            kind = self.maybe(0.93, "DU", "DU", "DU", "DD", "safe", "degraded")
            self.add(
                "notifications",
                notification=f"N{len(self.tables['notifications'])}",
                tag=tag,
                date=day,
                detection=self.maybe(0.9, "functional test", "on demand"),
                classification=kind,
                failure_event=self.maybe(0.3, "E1", "E2", "E3"),
                correction_factor=self.maybe(0.3 * (kind == "DU"), 0, 0.5, 1),
                repaired=self.maybe(0.7, day, day + timedelta(1), day + timedelta(40)),
            )
        if self.random.random() < 0.15:
            start = self.some_day(first, last)
            self.add("bypasses", tag=tag, start=start, end=self.maybe(0.8, start + timedelta(1), start + timedelta(90)))

    def add_sif(self, sif):
        sil = self.random.choice((1, 1, 2))
        self.add(
            "sifs",
            sif=sif,
            sil=sil,
            pfd_requirement=self.maybe(0.4, 0.6 * 10.0**-sil),
            mission_years=self.maybe(0.3, 2.5, 7, 25),
        )
        free = self.random.sample(self.tables["tags"], len(self.tables["tags"]))
        for number in range(self.random.randint(1, 2)):
            voting = self.random.choice(("1oo1", "1oo2", "1oo2", "2oo2", "2oo3", "2oo4"))
            beta, length = self.maybe(0.8, 0.02, 0.1), self.random.choice((1, 1, 2))
            for channel in range(1, int(voting[-1]) + 1):
                for tag in sorted(free.pop()["tag"] for _ in range(length)):
                    self.add(
                        "sif-elements",
                        sif=sif,
                        subsystem=f"part {number}",
                        voting=voting,
                        channel=channel,
                        tag=tag,
                        beta=beta,
                    )
        for day in {self.some_day() for _ in range(self.random.randint(0, 3))}:
            self.add("demands", sif=sif, date=day, kind=self.random.choice(("real", "spurious", "planned")))

    def write(self, folder):
        for kind, rows in self.tables.items():
            if rows:
                with (folder / f"{kind}.csv").open("w", newline="") as file:
                    writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
                    writer.writeheader()
                    writer.writerows(rows)
