"""Builds made-up facilities through the product's own services."""

from contextlib import contextmanager
from datetime import date, timedelta

from sis_core.services import accounts
from sis_core.services.writing import changing
from sis_events.models import Bypass, Demand, Notification, TestRecord
from sis_register.models import Group, Sif, Tag
from sis_register.services import SubsystemDraft, save_structure
from tests.support import PASSWORD

START = date(2020, 1, 1)
# What a correction factor below 1 needs.
DOCUMENTED = {"cause": "systematic"} | dict.fromkeys(Notification.EVIDENCE_FIELDS, "Written down.")


def add_user(name, role, facility):
    user = accounts.add_user(None, name, PASSWORD)
    accounts.set_role(None, user, facility, role)
    return user


def day(value):
    return date.fromisoformat(value) if isinstance(value, str) else value


class Plant:
    def __init__(self, facility):
        self.facility = facility
        self.groups, self.tags, self.sifs = {}, {}, {}
        self._writer = None

    @contextmanager
    def one_act(self):
        """What is built inside shares a writer, which is quicker. Each record is still checked and has its history."""
        if self._writer:
            yield self._writer
            return
        with changing(self.facility, None, "test") as self._writer:
            try:
                yield self._writer
            finally:
                self._writer = None

    def with_two_sifs(self):
        """SINGLE is 1oo1 on PT-4 and ESV-2. VOTED is 2oo3 on PT-1 to PT-3, then ESV-1. Nothing has happened yet."""
        with self.one_act():
            self.group("PT", 5e-7, 12, equipment_type="pressure transmitter", tags=4)
            self.group("ESV", 2e-6, 12, equipment_type="shutdown valve", tags=2)
            voted = ("2oo3", ["PT-1", "PT-2", "PT-3"], {"beta": 0.1})
            self.sif("VOTED", 1, sensors=voted, valve=("1oo1", ["ESV-1"]))
            self.sif("SINGLE", 1, sensor=("1oo1", ["PT-4"]), valve=("1oo1", ["ESV-2"]))
        return self

    def add(self, record):
        with self.one_act() as writer:
            return writer.create(record)

    def change(self, record, **values):
        with self.one_act() as writer:
            return writer.update(record, values)

    def group(self, name, rate, months, tags=0, **values):
        with self.one_act():
            self.groups[name] = self.add(Group(name=name, design_rate=rate, design_interval_months=months, **values))
            for number in range(1, tags + 1):
                self.tag(f"{name}-{number}", name)
        return self.groups[name]

    def tag(self, name, group, in_service=START, **values):
        self.tags[name] = self.add(Tag(name=name, group=self.groups[group], in_service=day(in_service), **values))
        return self.tags[name]

    def sif(self, name, sil, values=None, **subsystems):
        """Each subsystem is (voting, channels[, more fields]); a channel is a name or a list of them.

        A name that is no tag's is that of a nested subsystem.
        """
        self.sifs[name] = self.add(Sif(name=name, sil=sil, **(values or {})))
        defaults = {"beta": None, "beta_detected": None, "ccf_model": "beta", "staggered": False}
        drafts = []
        for title, (voting, channels, *more) in subsystems.items():
            names = [[each] if isinstance(each, str) else each for each in channels]
            tags = [[self.tags[name] for name in own if name in self.tags] for own in names]
            nested = [[name for name in own if name not in self.tags] for own in names]
            drafts.append(SubsystemDraft(defaults | {"name": title, "voting": voting} | dict(*more), tags, nested))
        with self.one_act() as writer:
            save_structure(writer, self.sifs[name], drafts)
        return self.sifs[name]

    def test(self, tag, when, result="pass", kind="proof"):
        return self.add(TestRecord(tag=self.tags[tag], date=day(when), result=result, kind=kind))

    def test_all(self, when):
        for tag in self.tags:
            self.test(tag, when)

    def test_yearly(self, first, last, tags=None):
        """A passed proof test of each tag every 365 days."""
        days = [day(first) + timedelta(n) for n in range(0, (day(last) - day(first)).days + 1, 365)]
        tests = (TestRecord(tag=self.tags[tag], date=when, result="pass") for tag in tags or self.tags for when in days)
        with self.one_act() as writer:
            writer.create_many(TestRecord, tests)

    def notify(self, tag, when, classification="", repaired=None, **values):
        name = f"N-{Notification.objects.count() + 1}"
        values |= {"classification": classification, "repaired": day(repaired)}
        return self.add(Notification(name=name, tag=self.tags[tag], date=day(when), **values))

    def bypass(self, tag, start, end=None, **values):
        return self.add(Bypass(tag=self.tags[tag], start=day(start), end=day(end), **values))

    def demand(self, sif, when, kind="real"):
        return self.add(Demand(sif=self.sifs[sif], date=day(when), kind=kind))
