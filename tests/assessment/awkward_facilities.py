"""Seeded small facilities in which the rules meet at their edges, as rows of the import tables.

Some of their groups are tidy, since a group that is held for five reasons shows nothing of a sixth.
"""

import csv
import random
from datetime import date, timedelta

from sis_core.models import Facility
from sis_events.models import TestRecord
from sis_exchange.services import import_paths

FIRST = date(2012, 1, 1)
LAST = date(2024, 12, 31)
KINDS = (
    "settings",
    "groups",
    "periods",
    "tags",
    "sifs",
    "sif-elements",
    "notifications",
    "tests",
    "bypasses",
    "demands",
)
DOCUMENTED = {
    "cause": "systematic",
    "cause_description": "Wrong seal",
    "measure_effect": "It cannot recur",
    "measure_implementation": "All seals changed",
    "measure_follow_up": "Inspected yearly",
}


class MadeUpFacility:
    """Rows of the import tables, and the dice that make them."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.tables = {kind: [] for kind in KINDS}

    def add(self, table, **cells):
        self.tables[table].append({name: value for name, value in cells.items() if value is not None})
        return self.tables[table][-1]

    def notify(self, tag, day, **cells):
        name = f"N{len(self.tables['notifications'])}"
        return self.add("notifications", notification=name, tag=tag, date=day, **cells)

    def maybe(self, chance, *values):
        return self.random.choice(values) if self.random.random() < chance else None

    def imported(self, folder):
        """Its facility. The links go past the importer, which refuses those that later changes can make unsound."""
        self._write(folder)
        import_paths(None, "ODD", [folder])
        for row in self.tables["tests"]:
            if "explained_by" in row:
                test = TestRecord.objects.filter(tag__name=row["tag"], date=row["date"], kind=row["kind"])
                test.update(explained_by=row["explained_by"])
        return Facility.objects.get()

    def _write(self, folder):
        for kind, rows in self.tables.items():
            if rows:
                with (folder / f"{kind}.csv").open("w", newline="") as file:
                    columns = dict.fromkeys(name for row in rows for name in row if name != "explained_by")
                    writer = csv.DictWriter(file, list(columns), extrasaction="ignore")
                    writer.writeheader()
                    writer.writerows(rows)


class AwkwardFacility(MadeUpFacility):
    def __init__(self, seed):
        super().__init__(seed)
        # Most things happen on, or next to, a few days, so that they coincide.
        self.landmarks = sorted(FIRST + timedelta(self.random.randrange(700, (LAST - FIRST).days)) for _ in range(5))
        self.add_settings()
        groups = "ABCD"[: self.random.randint(2, 4)]
        # Each group's is the factor on the chances of all that can be wrong with it.
        self.mess = {group: self.random.choice((0, 0, 0.2, 1, 1)) for group in groups}
        for group in groups:
            self.add_group(group)
        for number in range(self.random.randint(2, 4)):
            self.add_sif(f"SIF-{number}")
        self.as_of_dates = [self.near_landmark(), self.near_landmark(), LAST]

    def near_landmark(self):
        return self.random.choice(self.landmarks) + timedelta(self.random.choice((-1, 0, 0, 1)))

    def some_day(self, first=FIRST, last=LAST):
        day = self.near_landmark()
        if first <= day <= last and self.random.random() < 0.6:
            return day
        return first + timedelta(self.random.randint(0, (last - first).days))

    def add_settings(self):
        all_tested = self.random.random() < 0.2
        self.add(
            "settings",
            all_tags_tested=all_tested,
            records_from=self.maybe(0.7 if all_tested else 0.2, FIRST, self.landmarks[0], FIRST + timedelta(500)),
            default_beta=self.maybe(0.3, 0.05),
            look_back_months=self.maybe(0.3, 7, 60),
            test_grace_days=self.maybe(0.3, 1, 30) or 0,
        )

    def add_group(self, group):
        mess = self.mess[group]
        design = self.random.choice((3, 6, 12, 12, 24))
        current = self.maybe(0.5, 4, 6, 8, 9, 12, 15, 18, 36)
        rate = self.random.choice((4e-7, 2e-6, 5e-6, 1.2e-5) if mess else (2e-6, 5e-6))
        self.add(
            "groups",
            group=group,
            equipment_type=self.maybe(0.9, "shutdown valve", "transmitter"),
            design_rate=rate,
            design_interval_months=design,
            interval_months=current,
            max_interval_months=self.maybe(0.3, *(max(design, current or 0) + more for more in (0, 3, 12))),
            pfd_budget=self.maybe(0.5, 0.004, 0.02, 0.06),
            test_cost=self.maybe(0.5, 0.5, 3, 20),
            proof_test_coverage=self.maybe(0.25, 0.7, 0.95),
            repair_hours=self.maybe(0.3, 8, 300),
            beta=self.maybe(0.4, 0.03, 0.15),
            useful_life_years=self.maybe(0.2, 10, 25),
            sifs_are_typical=self.maybe(0.5, True),
            tested_with=self.maybe(0.12, *(other for other in self.mess if other != group)),
        )
        starts = {self.maybe(0.6, FIRST), self.maybe(0.4, self.some_day()), self.maybe(0.3 * mess, self.some_day())}
        for start in sorted(starts - {None}):
            override = self.maybe(0.15, {"input_rate": rate / 2}, *({"cautious_rate": rate * n} for n in (1.2, 10)))
            reason = "Vendor's data" if override else None
            self.add("periods", group=group, start=start, override_reason=reason, **(override or {}))
        for number in range(self.random.randint(8, 14)):
            self.add_tag(f"{group}-{number}", group, current or design)
        if self.maybe(0.12, True):
            self.add_bad_spell(group)

    def add_tag(self, tag, group, months):
        mess = self.mess[group]
        first = self.maybe(0.15 * mess, self.some_day(last=LAST - timedelta(9))) or FIRST
        out = self.maybe(0.12 * mess, self.some_day(first + timedelta(1)))
        last = out - timedelta(1) if out else LAST
        own = self.maybe(0.02 + 0.1 * mess, 3, 6, 24)
        self.add(
            "tags",
            tag=tag,
            group=group,
            in_service=first,
            out_of_service=out,
            interval_months=own,
            proof_test_coverage=self.maybe(0.04, 0.6, 1),
        )
        tests = self.add_tests(tag, first, last, own or months, mess)
        for _ in range(self.maybe(0.08 + 0.5 * mess, 1, 1, 1 + round(2 * mess)) or 0):
            self.add_notification(tag, self.some_day(first, last), mess)
        for test in tests:
            if test["result"] == "fail":
                self.account_for(test, mess)
        if self.random.random() < 0.02 + 0.15 * mess:
            start = self.some_day(first, last)
            self.add("bypasses", tag=tag, start=start, end=self.maybe(0.8, start + timedelta(1), start + timedelta(90)))

    def add_tests(self, tag, first, last, months, mess):
        step = months * 730 // 24 + (self.maybe(0.4 * mess, 1, 2) or self.random.choice((-20, 0)))
        days = {first + timedelta(n) for n in range(step, (last - first).days + 1, step)}
        if self.maybe(0.35 * mess, True):
            gap = sorted(self.random.choice((first, last, self.some_day(first, last))) for _ in range(2))
            days = {day for day in days if not gap[0] <= day <= gap[1]}
        kinds = {day: self.maybe(0.03 * mess, "partial") or "proof" for day in sorted(days)}
        tests = [(day, kind, self.maybe(0.02 * mess, "fail") or "pass") for day, kind in kinds.items()]
        # A test out of turn, and its retests.
        day = self.some_day(first, last)
        for later in self.maybe(0.1 + 0.6 * mess, (0,), (0,), (0, 0), (0, 1), (0, 3, 40)) or ():
            result = self.maybe(0.1 + 0.4 * mess, "fail") or "pass"
            tests.append((min(day + timedelta(later), last), self.maybe(0.3, "partial") or "proof", result))
        results = {(day, kind): result for day, kind, result in tests}
        return [self.add("tests", tag=tag, date=day, kind=kind, result=each) for (day, kind), each in results.items()]

    def account_for(self, test, mess):
        """Perhaps a notification at an edge of the days that explain the failed test, and perhaps a link to one."""
        if self.random.random() < 1 - 0.4 * mess:
            later = self.maybe(mess, -8, -7, -1, 0, 0, 1, 30, 31) or 0
            for _ in range(self.maybe(0.2 * mess, 2) or 1):
                self.add_notification(test["tag"], test["date"] + timedelta(later), mess)
        names = [row["notification"] for row in self.tables["notifications"] if row["tag"] == test["tag"]]
        if name := self.maybe(0.35 * mess, "N0", *names, *names):
            test["explained_by"] = name

    def add_notification(self, tag, day, mess):
        kind = self.maybe(1 - 0.2 * mess, "DU", "DU", "DU", "DD", "safe", "degraded")
        factor = self.maybe(0.3 * (kind == "DU"), 0, 0.5, 1)
        missing = self.maybe(0.4, *DOCUMENTED)
        self.notify(
            tag,
            day,
            detection=self.maybe(0.9, "functional test", "functional test", "on demand", "self-diagnostic"),
            failure_mode=self.maybe(0.8, "FTC", "NOO", "SPO"),
            classification=kind,
            failure_event=self.maybe(0.3, "E1", "E2", "E3"),
            correction_factor=factor,
            repaired=self.maybe(1 - 0.3 * mess, *(day + timedelta(days) for days in (0, 1, 1, 6, 40))),
            **{name: text for name, text in DOCUMENTED.items() if factor is not None and name != missing},
        )

    def add_bad_spell(self, group):
        """Well-reported failures of several tags, shortly before a day that may be assessed."""
        end = self.random.choice((self.landmarks[-1], LAST))
        tags = [row["tag"] for row in self.tables["tags"] if row["group"] == group]
        event = self.maybe(0.3, "Spell")
        for tag in self.random.sample(tags, self.random.randint(4, 8)):
            day = max(FIRST, end - timedelta(self.random.choice((2, 366, 367, 1095, self.random.randrange(900)))))
            self.notify(tag, day, classification="DU", detection="on demand", repaired=day, failure_event=event)

    def add_sif(self, sif):
        sil = self.random.choice((1, 1, 1, 2))
        self.add(
            "sifs",
            sif=sif,
            sil=sil,
            pfd_requirement=self.maybe(0.4, 0.6 * 10.0**-sil, 0.2 * 10.0**-sil, 0.5),
            mission_years=self.maybe(0.3, 2.5, 7, 25),
            demands_per_year=self.maybe(0.3, 0.02, 0.1, 0.1, 1, 1.5),
            repair_hours=self.maybe(0.2, 72),
        )
        # Most take their tags from groups that are kept alike.
        mess = self.maybe(0.8, *self.mess.values())
        tags = [row["tag"] for row in self.tables["tags"] if mess in (None, self.mess[row["group"]])]
        self.random.shuffle(tags)
        for number in range(self.random.randint(1, 2)):
            voting = self.random.choice(("1oo1", "1oo2", "1oo2", "2oo2", "2oo3", "2oo4"))
            length = self.random.choice((1, 1, 2))
            if len(tags) >= length * int(voting[-1]):
                self.add_subsystem(sif, f"part {number}", voting, length, tags)
        for day in sorted({self.some_day() for _ in range(self.random.randint(0, 3))}):
            self.add("demands", sif=sif, date=day, kind=self.random.choice(("real", "real", "spurious", "planned")))

    def add_subsystem(self, sif, name, voting, length, free_tags):
        cells = {"sif": sif, "subsystem": name, "voting": voting, "beta": self.maybe(0.85, 0, 0.02, 0.02, 0.1, 0.1)}
        if name == "part 1":
            cells["ccf_repair"] = "all"
        if day := self.maybe(0.2, self.near_landmark()):
            cells |= {"beta_reassessed_on": day, "beta_reassessment": "It stands"}
        for channel in range(1, int(voting[-1]) + 1):
            for tag in sorted(free_tags.pop() for _ in range(length)):
                self.add("sif-elements", channel=channel, tag=tag, **cells)
