"""Matching events that have a time of day, and those of which one day can have several."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, islice
from typing import Any, ClassVar

from sis_events.models.fields import ends_too_early
from sis_events.services.numbering import DATE_OF_TIME
from sis_exchange.checking.context import Context
from sis_exchange.checking.matching import Key, Matcher, Values
from sis_exchange.checking.rows import Rows
from sis_exchange.reading import ABSENT, Invalid

NUMBER = "number_in_day"
AT_ONCE = 5000
MOST_UNTIMED = 100  # of one day: each is held against all of its records

# How well a row fits a record, the greatest being the best. None: it is another event.
Fit = tuple[bool, ...] | None


class TimedMatcher(Matcher):
    """A row without a time of day leaves the stored time alone, unless it moves the date."""

    spell: ClassVar[tuple[str, ...]] = ()  # the fields of a start, its time, an end and its time

    def prepare(self) -> None:
        super().prepare()
        if self.spell and self.spell[-1] in self.columns:
            self._drop_impossible_ends()

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        super().revise(index, stored, changes)
        for name in DATE_OF_TIME.keys() & self.fields.keys():
            if name in self.columns and self.columns[name][index] not in (None, ABSENT):
                continue
            changes.pop(name, None)
            if stored[name] is not None and DATE_OF_TIME[name] in changes:
                changes[name] = None

    def _drop_impossible_ends(self) -> None:
        """Takes away the time of an end that has no date, or comes before its start. The dates still hold."""
        field = self.spell[-1]
        times = self.columns[field]
        for index, at in enumerate(times):
            if at is None or at is ABSENT:
                continue
            given = self.given(index)
            spell: list[Any] = [given.get(name) for name in self.spell]
            if Invalid in map(type, spell):
                continue
            if spell[2] is None:
                times[index] = None
                if at != at.min:  # which is how SAP writes no time
                    self.warn(index, field, "This time has no date, so it is left out and nothing has ended.")
            elif ends_too_early(*spell):
                times[index] = None
                self.warn(index, field, "This time comes before the start on the same day, so it is left out.")


class DayMatcher(TimedMatcher):
    """Pairs each file's rows of one day with that day's records, one to one. The rows that are left over are new.

    So several of a day are all kept, and a file that is imported again changes nothing. Nearly every day has one row
    and at most one record, and those take a short way.
    """

    def __init__(self, rows: Rows, context: Context) -> None:
        super().__init__(rows, context)
        self.key_fields = self.model.day_fields
        self.time_field: str = self.model.time_field
        self._later: dict[int, list[int]] = defaultdict(list)  # a day's other rows, by its first

    def fit(self, row: Values, record: Values) -> Fit:
        """Says how well a row fits a record of its day, where neither time nor number tells them apart."""
        raise NotImplementedError

    def can_recur(self, row: Values) -> bool:
        """Says whether a second row just like this one, which has no time, is a second event."""
        return True

    def number_if_unordered(self, index: int, records: list[Values]) -> int:
        """Gives the number of a new row whose file does not say where among the day's records it belongs."""
        return max(map(_number, records)) + 1

    def in_order(self, rows: list[int]) -> list[int]:
        """Gives one file's rows of a day in the order in which they happened."""
        return rows

    def unsent(self) -> set[str]:
        optional = (field for field in self.model._meta.fields if field.null or field.has_db_default())
        return {field.name for field in optional} - self.columns.keys() - {"source_row"}

    def merge(self, first: int, other: int) -> None:
        self.repeated -= 1
        self._later[first].append(other)

    def _compare(self) -> None:
        if not self.new:
            return
        in_doubt: dict[Key, list[int]] = defaultdict(list)  # the ids of the day's records
        for key, stored in self.stored(only=list(self.columns)):
            index = self.new.get(key)
            if index is None:
                continue
            if index in self._later or self.differences(index, stored):
                in_doubt[key].append(stored["pk"])
            else:
                self.unchanged += 1
                del self.new[key]
                in_doubt.pop(key, None)
        if self._later:
            in_doubt |= {key: [] for key, index in self.new.items() if index in self._later and key not in in_doubt}
        if not in_doubt:
            return
        for key, records in self._in_full(in_doubt):
            first = self.new.pop(key)
            self._match_day(key, [first, *self._later.get(first, ())], records)
        self.new = dict(sorted(self.new.items(), key=lambda item: item[1]))

    def _in_full(self, ids: dict[Key, list[int]]) -> Iterator[tuple[Key, list[Values]]]:
        """Yields each day's records with all their fields."""
        days = iter(ids.items())
        while some := list(islice(days, AT_ONCE)):
            wanted = [pk for _, own in some for pk in own]
            found = {values["pk"]: values for _, values in self.stored(ids=wanted)}
            for key, own in some:
                yield key, sorted((found[pk] for pk in own), key=lambda record: (_number(record), record["pk"]))

    def _match_day(self, key: Key, rows: list[int], stored: list[Values]) -> None:
        """Sorts one day's rows. Each file meets the stored records, and those that the files before it add."""
        records = list(stored)  # one that a row adds has no "pk"
        stated: dict[int, int] = {}  # by a record's place: the first row about it
        for _, of_file in groupby(rows, key=lambda index: id(self.rows.locate(index)[0])):
            own = self._without_repeats(self.in_order(list(of_file)))
            untimed = [index for index in own if self.given(index).get(self.time_field) is None]
            if len(untimed) > MOST_UNTIMED:
                message = f"Expected at most {MOST_UNTIMED} rows of one day without a time. Is the date wrong?"
                self.refuse(untimed[MOST_UNTIMED], self.key_fields[-1], message)
                return
            places = self._pair(own, records)
            self._put_in_order(own, places, records)
            for index in own:
                place = places.get(index, len(records))
                if place == len(records):
                    records.append(self.complete(index))
                    self.new[(*key, index)] = index
                if stated.setdefault(place, index) != index:
                    self._repeat(stated[place], index)
                records[place] = records[place] | self._filled(index)
        for place, index in stated.items():
            if place < len(stored):
                self.update(index, stored[place])

    def _filled(self, index: int) -> Values:
        return {field: value for field, value in self.given(index).items() if value not in (None, "")}

    def _repeat(self, first: int, other: int) -> None:
        """Merges a row into an earlier one about the same event."""
        self.repeated += 1
        for field in {*DATE_OF_TIME, NUMBER, *self.kept_if_empty} & self.columns.keys():
            values = self.columns[field]
            known = values[other] if values[first] in (None, "", ABSENT) else values[first]
            if values[other] in (None, "", ABSENT) or field == NUMBER:
                values[other] = known
            values[first] = known
        super().merge(first, other)

    def _without_repeats(self, rows: list[int]) -> list[int]:
        """Leaves out each row that only says again what another does."""
        kept: list[int] = []
        timed: set[tuple[object, ...]] = set()
        for index in rows:
            row = self.given(index)
            if row.get(self.time_field) is not None:
                is_repeat = tuple(row.items()) in timed
                timed.add(tuple(row.items()))
            else:
                is_repeat = bool(kept) and row == self.given(kept[-1])
                if is_repeat and self.can_recur(row):
                    is_repeat = False
                    self.warn(index, self.key_fields[-1], "It is just like an earlier row, and counts as one more.")
            if is_repeat:
                self.repeated += 1
            else:
                kept.append(index)
        return kept

    def _pair(self, rows: list[int], records: list[Values]) -> dict[int, int]:
        """Gives, by row, the place of the record that it is about. The best fits are settled first."""
        by_time = defaultdict(list)
        for place, record in enumerate(records):
            by_time[record[self.time_field]].append(place)
        fits = []
        for turn, index in enumerate(rows):
            row = self.given(index)
            at = row.get(self.time_field)
            for place in range(len(records)) if at is None else by_time[at] + by_time[None]:
                record = records[place]
                if row.get(NUMBER) not in (None, _number(record)) or (fit := self.fit(row, record)) is None:
                    continue
                same_time = at is not None and at == record[self.time_field]
                alike = -len(self.differences(index, record))
                fits.append(((same_time, *fit, alike, -turn, -place), index, place))
        places: dict[int, int] = {}
        taken = set()
        for _, index, place in sorted(fits, reverse=True):
            if index not in places and place not in taken:
                places[index] = place
                taken.add(place)
        return places

    def _put_in_order(self, rows: list[int], places: dict[int, int], records: list[Values]) -> None:
        """Numbers one file's rows of a day, unless they have numbers or their times give the order."""
        given = [self.given(index) for index in rows]
        others = [records[place] for place in set(range(len(records))) - set(places.values())]
        after = [(records[places[at]] if at in places else {}) | self._filled(at) for at in rows] + others
        times = {each.get(self.time_field) for each in after}
        if len(after) == 1 or len(times - {None}) == len(after) or any(row.get(NUMBER) for row in given):
            return
        if NUMBER not in self.columns:
            self.columns[NUMBER] = [ABSENT] * len(self.rows)
            self._compared = [*self._compared, (NUMBER, self.columns[NUMBER])]
        numbers = self.columns[NUMBER]
        new = [index for index in rows if index not in places]
        has_ties = len(set(map(_number, records))) < len(records)
        if not others and (new or has_ties):
            for number, index in enumerate(rows, start=1):
                numbers[index] = number
            return
        known = list(records)
        for index in new:
            numbers[index] = self.number_if_unordered(index, known)
            known.append(self.complete(index))

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        if changes.get(NUMBER, 0) is None:
            del changes[NUMBER]
        super().revise(index, stored, changes)


def _number(record: Values) -> int:
    return int(record[NUMBER] or 1)


def contradict(row: Values, record: Values, field: str) -> bool:
    """Says whether both have a value for the field, and not the same."""
    if not row.get(field) or not record[field]:
        return False
    return str(row[field]).casefold().split() != str(record[field]).casefold().split()
