"""What the records say of each tag: its failures, when it was down, and the time that counts."""

from datetime import date, timedelta
from typing import NamedTuple

MONTH = 730
YEAR = 8760
DAY = timedelta(days=1)
DANGEROUS_MODES = {"shutdown valve": {"FTC", "DOP", "LCP"}, "transmitter": {"NOO", "LOO", "FTF"}}
DOCUMENTS = ("cause_description", "measure_effect", "measure_implementation", "measure_follow_up")
DEFAULTS = {"all_tags_tested": False, "default_beta": 0.1, "look_back_months": 36, "test_grace_days": 0}


def span_of(months):
    return timedelta(months * MONTH // 24)


def days_from(start, end):
    """The days from the one to the day before the other, as numbers."""
    return range(start.toordinal(), end.toordinal())


class Failure(NamedTuple):
    date: date
    name: str
    tag: str
    factor: float
    event: str | None
    presumed: bool
    by_test: bool


class Down(NamedTuple):
    code: str
    start: date
    end: date


class Records:
    def __init__(self, tables, as_of):
        self.tables = tables
        self.as_of = as_of
        self.settings = DEFAULTS | (tables["settings"][0] if tables["settings"] else {})
        self.all_tested = self.settings["all_tags_tested"]
        self.complete_from = self.settings.get("records_from", date.min)
        self.groups = {row["group"]: row for row in tables["groups"]}
        self.tags = {row["tag"]: TagReading(self, row) for row in tables["tags"]}

    def so_far(self, kind, column, *names):
        rows = [row for row in self.tables[kind] if row[column] in names and row["date"] <= self.as_of]
        return sorted(rows, key=lambda row: row["date"])


class TagReading:
    def __init__(self, records, row):
        self.records = records
        self.row = row
        self.name = row["tag"]
        self.group = row["group"]
        group = records.groups[self.group]
        self.own_months = row.get("interval_months")
        self.months = self.own_months or group.get("interval_months", group["design_interval_months"])
        self.coverage = row.get("proof_test_coverage", group.get("proof_test_coverage", 1))
        self.dangerous_modes = DANGEROUS_MODES.get(group.get("equipment_type"), ())
        self.entered = row["in_service"]
        self.left = row.get("out_of_service", date.max)
        self.in_service = self.entered <= records.as_of < self.left
        self.sifs = {each["sif"] for each in records.tables["sif-elements"] if each["tag"] == self.name}

        self.notes = records.so_far("notifications", "tag", self.name)
        self.unreviewed = [note for note in self.notes if "classification" not in note]
        self.tests = records.so_far("tests", "tag", self.name)
        self.proofs = [test["date"] for test in self.tests if test["kind"] == "proof"]
        self.failed = [test for test in self.tests if test["result"] == "fail"]
        self.unexplained = [test for test in self.failed if not self.explanation(test)]
        self.failures = self._failures()
        self.downs = list(self._downs())

    def class_of(self, note):
        """The reviewed class, or the dangerous one that a coded mode makes us presume."""
        if "classification" in note:
            return note["classification"]
        if note.get("failure_mode") in self.dangerous_modes:
            return "DD" if note.get("detection") == "self-diagnostic" else "DU"
        return None

    def is_dangerous(self, note):
        return self.class_of(note) in ("DU", "DD")

    def passes(self, *kinds):
        return [test["date"] for test in self.tests if test["result"] == "pass" and test["kind"] in kinds]

    def passed_between(self, one, other):
        return any(min(one, other) <= day < max(one, other) for day in self.passes("proof"))

    def next_pass(self, day, *kinds):
        return min((passed for passed in self.passes(*kinds) if passed > day), default=date.max)

    def explanation(self, test):
        return self._linked(test) or self._near(test)

    def _reviewed(self):
        return [note for note in self.notes if "classification" in note]

    def _near(self, test):
        def fits(note):
            later = (note["date"] - test["date"]).days
            if later == 0:
                return True
            still_open = note.get("repaired", date.max) >= test["date"]
            return self.is_dangerous(note) and (0 < later <= 30 or (-7 <= later < 0 and still_open))

        def preference(note):
            return not self.is_dangerous(note), abs(note["date"] - test["date"]), note["classification"] != "DU"

        return min(filter(fits, self._reviewed()), key=preference, default=None)

    def _linked(self, test):
        note = next((note for note in self._reviewed() if note["notification"] == test.get("explained_by")), None)
        if note is None or note["date"] == test["date"]:
            return note
        if note["date"] < test["date"] and self.passed_between(note["date"], test["date"]):
            return None
        apart = [other for other in self.failed if self.passed_between(other["date"], test["date"])]
        return None if any(self._stands_for(note, other, instead_of=test) for other in apart) else note

    def _stands_for(self, note, test, instead_of):
        days, other_days = (abs(note["date"] - each["date"]).days for each in (test, instead_of))
        is_linked = test["date"] < instead_of["date"] and test.get("explained_by") == note["notification"]
        return is_linked or days <= min(30, other_days - 1)

    def _failures(self):
        found = [self._failure_of(note) for note in self.notes if self.class_of(note) == "DU"]
        for test in self.unexplained:
            if all(self.passed_between(other.date, test["date"]) for other in found):
                found.append(Failure(test["date"], "", self.name, 1, None, presumed=True, by_test=True))
        return sorted(found, key=lambda failure: failure.date)

    def _failure_of(self, note):
        presumed = "classification" not in note
        documented = note.get("cause") == "systematic" and all(point in note for point in DOCUMENTS)
        factor = note.get("correction_factor", 1) if documented and not presumed else 1
        by_test = note.get("detection") == "functional test"
        event = note.get("failure_event")
        return Failure(note["date"], note["notification"], self.name, factor, event, presumed, by_test)

    def _downs(self):
        for row in self.records.tables["bypasses"]:
            if row["tag"] == self.name:
                yield Down("bypassed", row["start"], row.get("end", date.max))
        for note in filter(self.is_dangerous, self.notes):
            yield self.down_by_note(note)
        for test in self.failed:
            note = self.explanation(test)
            if note is None or self.is_dangerous(note):
                yield self.down_by_test(test, note)

    def down_by_note(self, note):
        code = "failure" if "classification" in note else "unreviewed"
        return Down(code, note["date"], note.get("repaired", self.next_pass(note["date"], "proof")))

    def down_by_test(self, test, note=None):
        end = self.next_pass(test["date"], "proof", test["kind"])
        if note is None:
            return Down("failed-test", test["date"], end)
        repaired = note.get("repaired", date.max)
        is_retest = any(other["date"] < test["date"] and self.explanation(other) is note for other in self.failed)
        helped = repaired > test["date"] if is_retest else repaired >= test["date"]
        return Down("failure", test["date"], min(end, repaired) if helped else end)

    def lasts(self, down):
        return down.start <= self.records.as_of < down.end

    def keeps_down(self, note):
        return self.is_dangerous(note) and self.lasts(self.down_by_note(note))

    def overdue(self):
        if self.records.all_tested or not self.in_service:
            return False
        due = max(self.proofs, default=self.entered) + span_of(self.months)
        return (self.records.as_of - due).days > self.records.settings["test_grace_days"]

    def counted_days(self, start, end):
        """The days of a period that add operating time."""
        serving = set(days_from(max(start, self.entered, self.records.complete_from), min(end, self.left)))
        if self.records.all_tested:
            return serving
        demands = self.records.so_far("demands", "sif", *self.sifs)
        days = sorted({row["date"] for row in self.tests + demands} | {failure.date for failure in self.failures})
        if not any(start <= day < end for day in days):
            return set()
        interval = span_of(self.months)
        vouched = set(days_from(days[0] - interval, days[0] + interval))
        for day in days[1:]:
            vouched.update(days_from(max(day - 2 * interval, days[0]), day + interval))
        return serving & vouched
