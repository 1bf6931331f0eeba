"""The rules for tests, and for their links to notifications."""

from collections import defaultdict
from datetime import date
from functools import cached_property
from typing import NamedTuple

from sis_core.models import natural_key
from sis_core.tables import numbers
from sis_events.models import Notification, TestRecord
from sis_events.services.explaining import ONLY_FAILED, TestFacts, merging_problem
from sis_exchange.checking.events import SAP_NUMBER_WIDTH
from sis_exchange.checking.matching import Matcher, Values
from sis_exchange.checking.register import records_after
from sis_register.models import Tag

LINK = "explained_by"


class Reported(NamedTuple):
    """On which tag and day a notification was made."""

    tag: str  # its key
    date: date


class TestMatcher(Matcher):
    may_skip_tags = True
    kept_if_empty = (LINK,)

    def prepare(self) -> None:
        super().prepare()
        links = self.columns.get(LINK, [])
        for index, number in enumerate(links):
            if number and isinstance(number, str) and natural_key(number) not in self._notifications:
                links[index] = self._meant_by(index, number)

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        if LINK in changes and natural_key(changes[LINK]) == natural_key(stored[LINK]):
            del changes[LINK]
        if changes.get("result") == TestRecord.Result.PASS and stored[LINK] and not self.given(index).get(LINK):
            changes[LINK] = ""  # the result is being corrected
        else:
            super().revise(index, stored, changes)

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
        rows = [values | {"tag": names.keys[values["tag"]]} for values in stored.values("tag", *TestFacts._fields)]
        rows += [self.complete(index) for index in written if self.columns["tag"][index] in tags]
        tests: dict[str, dict[tuple[date, str], TestFacts]] = defaultdict(dict)
        for values in rows:
            facts = TestFacts(**{name: values[name] for name in TestFacts._fields})
            key = (facts.date, facts.kind)
            of_tag = tests[values["tag"]]
            if key in of_tag and not facts.explained_by:  # the stored link is kept
                facts = facts._replace(explained_by=of_tag[key].explained_by)
            of_tag[key] = facts
        return {tag: list(of_tag.values()) for tag, of_tag in tests.items()}
