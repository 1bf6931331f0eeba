"""One site's register and its ordinary history, drawn from a seeded generator."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from itertools import cycle
from typing import Any

from sis_core.models import User
from sis_core.services.writing import Writer
from sis_dashboard.demo.catalogue import EQUIPMENT, FUNCTIONS, Function, Site
from sis_events.models import Bypass, Demand, Notification, TestRecord
from sis_events.timeline import interval_days
from sis_events.vocabulary import Detection
from sis_register.models import Element, Group, Sif, Subsystem, Tag, parse_voting

TEN_YEARS = 3652
# The guideline's case: 35 blowdown valves, three years, one DU failure. Today's page shows its figures.
BLOWDOWN_DAYS = 3 * 365
QUIET_DAYS = 75  # the ordinary history leaves the last weeks to the stories


class Simulated:
    """One made-up site. Its events are gathered in lists, so that the stories can change them before `save_events`."""

    def __init__(self, writer: Writer, site: Site, today: date, responsible: User) -> None:
        self.writer = writer
        self.site = site
        self.today = today
        self.responsible = responsible
        self.random = random.Random(site.code)
        self.tags: dict[str, list[Tag]] = {}
        self.sifs: dict[str, Sif] = {}  # by description
        self.places: dict[str, dict[str, list[Tag]]] = {}  # each SIF's tags by group
        self.tests: dict[Tag, list[TestRecord]] = defaultdict(list)
        self.notifications: list[Notification] = []
        self.bypasses: list[Bypass] = []
        self.demands: dict[tuple[Sif, date, str], Demand] = {}
        self._add_equipment()
        self._add_functions()
        for name, tags in self.tags.items():
            if not site.all_tags_tested:
                self._add_tests(tags)
            self._add_failures(name, tags)
            self._add_minor_faults(name, tags)
        self._add_operations()

    def ago(self, days: int) -> date:
        return self.today - timedelta(days)

    def group(self, name: str) -> Group:
        return self.tags[name][0].group

    def spare_tags(self, name: str) -> list[Tag]:
        """Gives the group's tags that stand in no SIF and have had no notification."""
        used = {tag for place in self.places.values() for tag in place.get(name, [])}
        used |= {note.tag for note in self.notifications}
        return [tag for tag in self.tags[name] if tag not in used]

    def notify(self, tag: Tag, day: date, mode: str, text: str, **values: Any) -> None:
        repaired = min(day + timedelta(self.random.choice([0, 1, 1, 2, 3])), self.today)
        values = {"detection": Detection.CASUAL.value, "repaired": repaired} | values
        self.notifications.append(Notification(tag=tag, date=day, failure_mode=mode, text=text, **values))

    def demand(self, sif: Sif, day: date, kind: str, outcome: str) -> None:
        self.demands[sif, day, kind] = Demand(sif=sif, date=day, kind=kind, outcome=outcome)

    def retime_tests(self, tag: Tag, last_days_ago: int) -> None:
        """Makes the tag's last proof test that many days old."""
        step = interval_days(tag.group.design_interval_months) - 3
        kept = [test for test in self.tests[tag] if test.result == "fail" or test.kind == "partial"]
        days = {self.ago(days) for days in range(last_days_ago, (self.today - tag.in_service).days, step)}
        days -= {test.date for test in kept}
        kept = [test for test in kept if test.kind == "partial" or test.date <= self.ago(last_days_ago)]
        self.tests[tag] = kept + [TestRecord(tag=tag, date=day, result="pass") for day in days]

    def fail_test(self, tag: Tag, days_ago: int, note: str) -> None:
        """Makes the tag's last proof test that many days old, and a failed one."""
        self.retime_tests(tag, days_ago)
        test = next(test for test in self.tests[tag] if test.date == self.ago(days_ago))
        test.result = "fail"
        test.note = note

    def save_events(self) -> None:
        self.notifications.sort(key=lambda note: (note.date, note.tag.name))
        for number, note in enumerate(self.notifications):
            note.name = str(4_100_000 + 37 * number + self.random.randrange(37))
        tests = [test for own in self.tests.values() for test in own]
        tests.sort(key=lambda test: (test.date, test.tag.pk))
        self.writer.create_many(TestRecord, tests)
        self.writer.create_many(Notification, self.notifications)
        self.writer.create_many(Bypass, self.bypasses)
        self.writer.create_many(Demand, self.demands.values())

    def _add_equipment(self) -> None:
        for area, (name, (count, _)) in enumerate(self.site.groups.items()):
            group = self.writer.create(Group(name=name, **EQUIPMENT[name].values))
            first = self.ago(BLOWDOWN_DAYS - 1 if name == "BDV" else TEN_YEARS)
            numbers = range(1, count + 1)
            self.tags[name] = [
                Tag(name=f"{20 + 3 * area}-{name}-{n:04}", group=group, in_service=first) for n in numbers
            ]

    def _add_functions(self) -> None:
        # Logic solvers serve several SIFs; the other groups have tags to spare.
        free = {name: cycle(tags) for name, tags in self.tags.items()}
        elements = []
        for kind, places in self.site.functions.items():
            for place in places:
                elements += self._add_function(FUNCTIONS[kind], place, free)
        self.writer.create_many(Tag, [tag for tags in self.tags.values() for tag in tags])
        self.writer.create_many(Element, elements)

    def _add_function(self, function: Function, place: str, free: Mapping[str, Iterator[Tag]]) -> list[Element]:
        """Creates a SIF and its subsystems from the next free tags, and gives its elements, which are not yet saved."""
        about = f"{function.purpose}, {place}"
        number = self.site.first_sif + len(self.sifs)
        sif = self.writer.create(Sif(name=f"SIF-{number}", description=about, **function.srs))
        self.sifs[about] = sif
        self.places[about] = defaultdict(list)
        elements = []
        for position, (name, voting, groups, beta) in enumerate(function.subsystems):
            values = {"name": name, "voting": voting, "beta": beta, "staggered": groups == ["HPV"]}
            subsystem = self.writer.create(Subsystem(sif=sif, position=position, **values))
            site_groups = [self.site.logic if group == "LS" else group for group in groups]
            _, channels = parse_voting(voting)
            for channel in range(1, channels + 1):
                for group in site_groups:
                    tag = next(free[group])
                    tag.description = "" if group == "LS" else f"{tag.group.equipment_type.capitalize()}, {place}"
                    self.places[about][group].append(tag)
                    elements.append(Element(subsystem=subsystem, channel=str(channel), tag=tag))
        return elements

    def _add_tests(self, tags: list[Tag]) -> None:
        group = tags[0].group
        for tag in tags:
            for kind, months in (("proof", group.design_interval_months), ("partial", group.partial_interval_months)):
                if not months:
                    continue
                interval = interval_days(months)
                # Backwards from a last test that keeps it in date for some weeks yet.
                days = self.random.randrange(3, interval - 30)
                while (day := self.ago(days)) > tag.in_service:
                    self.tests[tag].append(TestRecord(tag=tag, date=day, kind=kind, result="pass"))
                    # The first test is never late, so that the records vouch for all of the tag's time.
                    may_be_late = (day - tag.in_service).days > interval + 45
                    late = may_be_late and self.random.random() < self.site.late_share
                    if late:
                        days += interval + self.random.randrange(5, 45)
                    else:
                        days += interval - self.random.randrange(10)

    def _add_failures(self, name: str, tags: list[Tag]) -> None:
        equipment = EQUIPMENT[name]
        _, failures = self.site.groups[name]
        for tag in self.random.sample(tags, failures):
            mode, text = self.random.choice(equipment.dangerous)
            values = {"classification": "DU", "cause": self.random.choice(["random", "random", "systematic"])}
            if self.tests[tag] and self.random.random() < 0.7:
                test = self.random.choice([each for each in self.tests[tag][1:] if each.kind == "proof"])
                test.result = "fail"
                self.notify(tag, test.date, mode, text, detection=Detection.TEST.value, **values)
            else:
                self.notify(tag, self._some_day(tag), mode, text, detection=Detection.DEMAND.value, **values)

    def _add_minor_faults(self, name: str, tags: list[Tag]) -> None:
        group = tags[0].group
        minor = EQUIPMENT[name].minor
        _, failures = self.site.groups[name]
        faults = self.random.choices(minor, k=len(tags) * self.site.recorded_years // 30)
        # Diagnostics find at least the share of dangerous failures that the design gives them.
        detected = math.ceil(failures * (group.dd_rate or 0) / group.design_rate)
        faults += [fault for fault in minor if fault[1] == "DD"] * detected
        for mode, classification, text in faults:
            tag = self.random.choice(tags)
            how = {"DD": Detection.DIAGNOSTICS, "safe": Detection.DEMAND}.get(classification, Detection.INSPECTION)
            self.notify(tag, self._some_day(tag), mode, text, classification=classification, detection=how.value)

    def _add_operations(self) -> None:
        for about, sif in self.sifs.items():
            tags = [tag for own in self.places[about].values() for tag in own]
            newest = max(tags, key=lambda tag: tag.in_service)
            counts = {
                "real": 24 if sif.judged_by_pfh else self.random.randrange(3),
                "spurious": self.random.randrange(2),
            }
            for kind, count in counts.items():
                for _ in range(count):
                    self.demand(sif, self._some_day(newest), kind, "Reached the safe state in time.")
            # Only sensors that vote, so that the SIF could still act.
            sensors = [tag for tag in tags if tag.group.name in ("PT", "GD")]
            if sensors:
                start = self.ago(self.random.randrange(QUIET_DAYS, 900))
                end = start + timedelta(self.random.randrange(1, 3))
                texts = {
                    "reason": "Taken out for calibration.",
                    "compensating_measure": "Extra rounds by the field operator.",
                }
                self.bypasses.append(Bypass(tag=self.random.choice(sensors), start=start, end=end, **texts))

    def _some_day(self, tag: Tag) -> date:
        recorded_days = min((self.today - tag.in_service).days, 365 * self.site.recorded_years)
        return self.ago(self.random.randrange(QUIET_DAYS, recorded_days))
