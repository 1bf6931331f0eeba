"""The rules for tests, and for their links to notifications."""

from collections import defaultdict
from datetime import date
from functools import cached_property
from typing import NamedTuple

from sis_core.models import natural_key
from sis_core.tables import numbers
from sis_events.models import Notification, TestRecord
from sis_events.services.explaining import ONLY_FAILED, TestFacts, merging_problem
from sis_events.vocabulary import says_failed
from sis_exchange.checking.days import NUMBER, DayMatcher, Fit, contradict
from sis_exchange.checking.events import SAP_NUMBER_WIDTH
from sis_exchange.checking.matching import Values
from sis_exchange.checking.modifications import values_before
from sis_exchange.checking.register import records_after
from sis_register.models import Tag
from sis_register.past import held_on

LINK = "explained_by"
EXCEEDED = "exceeded_seconds"
PASS = TestRecord.Result.PASS.value
FAIL = TestRecord.Result.FAIL.value


class Reported(NamedTuple):
    """On which tag and day a notification was made."""

    tag: str  # its key
    date: date


class TestMatcher(DayMatcher):
    may_skip_tags = True
    derives_itself = True
    kept_if_empty = (LINK, "tester", "work_order", "as_found", "as_left", "travel_seconds")
    also_stored = (EXCEEDED,)

    def prepare(self) -> None:
        super().prepare()
        links = self.columns.get(LINK, [])
        for index, number in enumerate(links):
            if number and isinstance(number, str) and natural_key(number) not in self._notifications:
                links[index] = self._meant_by(index, number)

    def resolve(self, field: str) -> None:
        super().resolve(field)
        self._fail_by_measurements()

    def fit(self, row: Values, record: Values) -> Fit:
        """Never takes a pass for a failed test, unless the row says that the failure was a typing error."""
        at = row.get("time")
        same_time = at is not None and at == record["time"]
        if contradict(row, record, "work_order") and not same_time:
            return None
        is_typing_error = bool(row.get("typing_error"))
        if row["result"] == record["result"]:
            return is_typing_error == record["typing_error"], True
        if "pk" not in record:  # two files of this import disagree, so neither corrects the other
            return None
        if row["result"] == FAIL:
            return (False, False) if at == record["time"] else None
        if is_typing_error:
            return True, False
        # The same reading, from a source that knows of no limit, after the limit was raised.
        is_same_reading = record[EXCEEDED] is not None and row.get("travel_seconds") == record["travel_seconds"]
        return (False, False) if is_same_reading else None

    def can_recur(self, row: Values) -> bool:
        return False

    def in_order(self, rows: list[int]) -> list[int]:
        """Puts the failures last where the file runs from new to old, since its order then says nothing."""
        if len(rows) > 1 and id(self.rows.locate(rows[0])[0]) in self._newest_first:
            results = self.columns["result"]
            if len({results[index] for index in rows}) > 1 and any(self.given(at).get("time") is None for at in rows):
                self.warn(
                    rows[0], "date", "The file runs from new to old, so that day's failure counts as its last test."
                )
            return sorted(rows, key=lambda index: results[index] == FAIL)
        return rows

    def number_if_unordered(self, index: int, records: list[Values]) -> int:
        """Keeps a pass from counting as the retest of a failure that its file does not have."""
        failures = [record[NUMBER] or 1 for record in records if record["result"] == FAIL]
        if self.columns["result"][index] == FAIL or not failures:
            return super().number_if_unordered(index, records)
        self.warn(
            index,
            "result",
            "That day's failed test is kept. Nothing says that this pass came after it, so it ends nothing: give both "
            "their times, or list both in order. If the failure was a typing error, say yes under typing_error.",
        )
        return int(max(failures))

    def complete(self, index: int) -> Values:
        values = super().complete(index)
        if self._exceeded:
            values[EXCEEDED] = self._exceeded.get(index)
        return values

    def unsent(self) -> set[str]:
        return super().unsent() - {EXCEEDED} if self._exceeded else super().unsent()

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        if changes.get("result") == PASS and not self.given(index).get("typing_error"):
            del changes["result"]
        if changes.get("typing_error") is False and "result" not in changes:
            del changes["typing_error"]
        if LINK in changes and natural_key(changes[LINK]) == natural_key(stored[LINK]):
            del changes[LINK]
        if changes.get("result") == TestRecord.Result.PASS and stored[LINK] and not self.given(index).get(LINK):
            changes.pop(LINK, None)
            super().revise(index, stored, changes)
            changes[LINK] = ""  # the result is being corrected
        else:
            super().revise(index, stored, changes)
        self._follow_result(index, stored, changes)

    def _follow_result(self, index: int, stored: Values, changes: Values) -> None:
        """Keeps the marks of a test in step with its result, and refuses a pass that its stored readings deny."""
        after = stored | changes
        if after["result"] == FAIL:
            if after["typing_error"]:
                changes["typing_error"] = False
            if index in self._exceeded and changes:
                changes[EXCEEDED] = self._exceeded[index]
        elif "result" in changes:
            changes[EXCEEDED] = None
            is_slow = self._limit_passed(stored["tag"], stored["date"], after["travel_seconds"]) is not None
            if is_slow or says_failed(after["as_found"]) or says_failed(after["as_left"]):
                self.refuse(
                    index, "result", "Its stored travel time, or how it was found or left, says that it failed."
                )

    def _fail_by_measurements(self) -> None:
        """Makes a failed test of each row whose travel time, or how it was found or left, says so."""
        self._exceeded: dict[int, float] = {}  # by row: the limit
        for index, seconds in enumerate(self.columns.get("travel_seconds", ())):
            if limit := self._limit_passed(self.columns["tag"][index], self.columns["date"][index], seconds):
                self._exceeded[index] = limit
                self._fail(index, "travel_seconds", "This is above the tag's limit, so the test counts as failed.")
        for field in ("as_found", "as_left"):
            texts = self.columns.get(field, ())
            failing = {text for text in set(texts) if isinstance(text, str) and says_failed(text)}
            for index in (index for index, text in enumerate(texts) if text in failing):
                self._fail(index, field, "This is a failure, so the test counts as failed.")
        for index, is_marked in enumerate(marks := self.columns.get("typing_error", [])):
            if is_marked is True and self.columns["result"][index] == FAIL:
                marks[index] = False

    def _fail(self, index: int, field: str, why: str) -> None:
        if self.columns["result"][index] == PASS:
            self.columns["result"][index] = FAIL
            self.warn(index, field, why)

    def _limit_passed(self, tag: str, day: object, seconds: object) -> float | None:
        """Gives the tag's limit on that day, if the travel time is above it."""
        if not isinstance(seconds, float) or not isinstance(day, date):
            return None
        limit = held_on(self._former_limits.get(tag, ()), day, self._limits.get(tag))
        return limit if limit is not None and seconds > limit else None

    @cached_property
    def _former_limits(self) -> dict[str, list[tuple[date, float | None]]]:
        return values_before(self.context, "max_travel_seconds")

    @cached_property
    def _limits(self) -> dict[str, float | None]:
        """Gives each tag's longest travel time by its key, as it will be after the import."""
        tags = records_after(self.context, Tag, ["max_travel_seconds"])
        return {key: values["max_travel_seconds"] for key, values in tags.items()}

    @cached_property
    def _newest_first(self) -> set[int]:
        """Gives the ids of the tables in which a tag's dates fall more often than they rise."""
        found = set()
        for table, span in self.rows.spans():
            last: dict[object, date] = {}
            rises = 0
            for index in span:
                tag = self.columns["tag"][index]
                day = self.columns["date"][index]
                if isinstance(day, date):
                    before = last.get(tag, day)
                    rises += (day > before) - (day < before)
                    last[tag] = day
            if rises < 0:
                found.add(id(table))
        return found

    def finish(self) -> None:
        """Checks each link to a notification that the import makes, or whose test gets another result."""
        links = self.columns.get(LINK)
        if not links:
            return
        written = [*self.new.values(), *(update.row for update in self.updates)]
        untouched = {update.row for update in self.updates if not update.values.keys() & {LINK, "result"}}
        linking = [at for at in written if links[at] and isinstance(links[at], str) and at not in untouched]
        if not linking:
            return
        tags = {self.columns["tag"][index] for index in linking}
        tests = self._tests_after(tags, written)
        for index in linking:
            self._check_link(index, tests)

    def _check_link(self, index: int, tests: dict[str, list[TestFacts]]) -> None:
        test = self.complete(index)
        note = self._notifications.get(natural_key(test[LINK]))
        reported_on = note.date if note else None
        if test["result"] != TestRecord.Result.FAIL:
            self.refuse(index, LINK, ONLY_FAILED)
        elif note and note.tag != test["tag"]:
            tag = self.context.names(Tag).spellings[note.tag]
            self._object(index, f"Expected a notification on the same tag. This one is on “{tag}”.")
        elif problem := merging_problem(test["date"], test[LINK], reported_on, tests[test["tag"]]):
            self._object(index, problem)
        elif note is None:
            self.warn(index, LINK, "There is no such notification yet. Until there is, the test is not explained.")

    def _object(self, index: int, problem: str) -> None:
        """Refuses a link, but only warns where an export is being made into a new facility.

        Later records can contradict a link that was sound, and a facility's export must still make a copy of it.
        """
        is_copy = self.context.facility is None and self.rows.locate(index)[0].verbatim
        if is_copy:
            self.warn(index, LINK, problem)
        else:
            self.refuse(index, LINK, problem)

    def _meant_by(self, index: int, number: str) -> str:
        """Gives the notification meant by a number that is not known as written.

        Leading zeros are treated as in a table of notifications.
        """
        if numbers.is_nothing(number):
            return ""
        if not number.isdecimal():
            return number
        bare = number.lstrip("0")
        if bare in self._numbers:
            return self._numbers[bare]
        is_padded = len(number) == SAP_NUMBER_WIDTH and not self.rows.locate(index)[0].verbatim
        return bare if is_padded else number

    @cached_property
    def _notifications(self) -> dict[str, Reported]:
        """Gives the notifications by key, as they will be after the import."""
        found = records_after(self.context, Notification, ["tag", "date"])
        return {key: Reported(values["tag"], values["date"]) for key, values in found.items()}

    @cached_property
    def _numbers(self) -> dict[str, str]:
        """Gives the key of each notification that is a number, by that number without leading zeros."""
        return {key.lstrip("0"): key for key in self._notifications if key.isdecimal()}

    def _tests_after(self, tags: set[str], written: list[int]) -> dict[str, list[TestFacts]]:
        """Gives all tests of these tags, as they will be after the import."""
        names = self.context.names(Tag)
        ids = [names.ids[tag] for tag in tags if tag in names.ids]
        stored = self.context.stored(TestRecord).filter(tag__in=ids)
        stored = stored.exclude(pk__in=[update.pk for update in self.updates if "result" in update.values])
        rows = [values | {"tag": names.keys[values["tag"]]} for values in stored.values("tag", *TestFacts._fields)]
        rows += [self.complete(index) for index in written if self.columns["tag"][index] in tags]
        tests: dict[str, dict[tuple[date, str, str], TestFacts]] = defaultdict(dict)
        for values in rows:
            facts = TestFacts(**{name: values[name] for name in TestFacts._fields})
            key = (facts.date, facts.kind, facts.result)
            of_tag = tests[values["tag"]]
            if key in of_tag and not facts.explained_by:  # the stored link is kept
                facts = facts._replace(explained_by=of_tag[key].explained_by)
            of_tag[key] = facts
        return {tag: list(of_tag.values()) for tag, of_tag in tests.items()}
