"""The rules for sif-elements, whose rows describe subsystems as well as elements."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Max

from sis_core.models import natural_key
from sis_exchange.checking.context import Context
from sis_exchange.checking.matching import Key, Matcher, Values
from sis_exchange.checking.register import records_after
from sis_exchange.checking.rows import Rows
from sis_exchange.reading import ABSENT, Invalid
from sis_exchange.reading.cells import shown
from sis_exchange.reading.tables import is_empty
from sis_register import betas
from sis_register.models import Sif, Subsystem, Tag
from sis_register.nesting import nesting_problem
from sis_register.services import places_for

Elements = dict[Key, dict[Key, str]]  # the name of each element's channel, by the keys of its subsystem and itself


class SubsystemMatcher(Matcher):
    def __init__(self, rows: Rows, context: Context) -> None:
        super().__init__(rows, context, Subsystem)
        self.first_rows: dict[Key, int] = {}
        self._positions: dict[int, int] = {}

    def prepare(self) -> None:
        """Leaves empty cells empty until the rows of each subsystem have been merged, but for their voting."""
        votings = self.columns["voting"]
        if any(map(is_empty, votings)):
            keys = [(natural_key(shown(sif)), name) for sif, name in self.keys()]
            stated = {key: voting for key, voting in zip(keys, votings, strict=True) if isinstance(voting, str)}
            pairs = zip(keys, votings, strict=True)
            votings[:] = [stated.get(key, voting) if is_empty(voting) else voting for key, voting in pairs]

    def merge(self, first: int, other: int) -> None:
        self.repeated -= 1  # a subsystem has a row for each element, so this is no repetition
        for field, values in self.columns.items():
            if field == "name" or values[other] is ABSENT:
                continue
            if values[first] is None or values[first] is ABSENT:
                values[first] = values[other]
            elif values[other] is not None and values[other] != values[first]:
                where = self.rows.cite(first, other)
                self.refuse(other, field, f"The rows of one subsystem must agree. It begins in {where}.")

    def collected(self) -> None:
        self.fill_empty_cells()
        self.first_rows = dict(self.new)

    def revise(self, index: int, stored: Values, changes: Values) -> None:
        is_lowered = betas.is_lowered(stored["beta"], changes.get("beta", stored["beta"]))
        if is_lowered and stored["beta_reassessed_on"] and "beta_reassessed_on" not in self.given(index):
            changes |= betas.NOT_REASSESSED
            self.warn(index, "beta", "This is less than the beta that was reassessed, so that reassessment is removed.")

    def finish(self) -> None:
        """Places each new subsystem after those that its SIF has."""
        keys = self.context.names(Sif).keys
        stored = self.context.stored(Subsystem).values_list("sif").annotate(Max("position")).order_by()
        last = {keys[sif]: position for sif, position in stored}
        for (sif, _), index in self.new.items():
            last[sif] = last.get(sif, -1) + 1
            self._positions[index] = last[sif]

    def complete(self, index: int) -> Values:
        return super().complete(index) | {"position": self._positions.get(index, 0)}

    def label(self, index: int) -> str:
        return f"{self.rows.written(index, 'sif')}, {self.rows.written(index, 'name')}"


class ElementMatcher(Matcher):
    def __init__(self, subsystems: SubsystemMatcher) -> None:
        super().__init__(subsystems.rows, subsystems.context)
        self.subsystems = subsystems
        self.targets["subsystem"] = Subsystem

    def prepare(self) -> None:
        self.columns["subsystem"] = list(self.subsystems.keys())
        self.refused |= self.subsystems.refused
        self._stored = [values for _, values in self.stored()]
        self.columns.setdefault("nested", [""] * len(self.rows))
        self._tag_or_nested()
        for field in ("channel", "nested"):
            self._keep_first_spellings(field)
        self._number_places()

    def _tag_or_nested(self) -> None:
        """Lets a row leave its tag empty if it names a nested subsystem, and refuses one with both."""
        tags = self.columns["tag"]
        nested = self.columns["nested"]
        for index, tag in enumerate(tags):
            if nested[index] is None or nested[index] is ABSENT:
                nested[index] = ""
            elif nested[index] and isinstance(tag, Invalid) and not tag.written:
                tags[index] = None
            elif nested[index]:
                self.refuse(index, "nested", "Expected a tag or a nested subsystem, not both. Give each its own row.")

    def _keep_first_spellings(self, field: str) -> None:
        spellings: dict[Any, str] = {}
        for values in self._stored:
            spellings.setdefault((values["subsystem"], natural_key(values[field])), values[field])
        self.columns[field][:] = [
            name if isinstance(name, Invalid) else spellings.setdefault((subsystem, natural_key(name)), name)
            for subsystem, name in zip(self.columns["subsystem"], self.columns[field], strict=True)
        ]

    def _number_places(self) -> None:
        """Tells apart the rows that put one tag, or one nested subsystem, in several channels."""
        stored: dict[Key, dict[int, str]] = defaultdict(dict)
        for values in self._stored:
            stored[values["subsystem"], values["tag"], values["nested"]][values["place"]] = values["channel"]
        tags = [natural_key(tag) if isinstance(tag, str) else tag for tag in self.columns["tag"]]
        members = list(zip(self.columns["subsystem"], tags, self.columns["nested"], strict=True))
        first_rows: dict[Key, dict[str, int]] = defaultdict(dict)
        for index, (member, channel) in enumerate(zip(members, self.columns["channel"], strict=True)):
            first_rows[member].setdefault(channel, index)
        places = {}
        for member, rows in first_rows.items():
            places[member] = dict(zip(rows, places_for(list(rows), stored.get(member, {})), strict=True))
            if len(rows) > 1 and isinstance(member[1], str) and len(stored.get(member, ())) < len(rows):
                message = (
                    f"This tag stands in {len(rows)} channels, so it is one shared device that takes them all down."
                )
                self.warn(max(rows.values()), "tag", message)
        pairs = zip(members, self.columns["channel"], strict=True)
        self.columns["place"] = [places[member][channel] for member, channel in pairs]

    def resolve(self, field: str) -> None:
        if field != "subsystem":
            super().resolve(field)

    def label(self, index: int) -> str:
        return ", ".join(filter(None, [super().label(index), self.rows.written(index, "nested")]))

    def finish(self) -> None:
        """Checks the votings and the nesting, with the stored elements that the file leaves out."""
        listed: Elements = defaultdict(dict)
        for key, channel in zip(self.keys(), self.columns["channel"], strict=True):
            listed[key[0]][key] = channel
        left_out: Elements = defaultdict(dict)
        for values in self._stored:
            key = tuple(values[field] for field in self.key_fields)
            if key not in listed.get(key[0], ()):
                left_out[key[0]][key] = values["channel"]
        faulty = {self.columns["subsystem"][index] for index in self.refused}
        for key, index in self.subsystems.first_rows.items():
            if key not in faulty:
                if self.context.effective:
                    self._take_out(index, listed[key], left_out[key])
                self._check_voting(index, listed[key], left_out[key])
        if not faulty:
            self._check_nesting([key for elements in (listed, left_out) for own in elements.values() for key in own])

    def _take_out(self, index: int, listed: dict[Key, str], left_out: dict[Key, str]) -> None:
        """Lets a modification take out the elements that a whole subsystem in the file leaves out, where that is plain.

        It is plain for a channel that the voting no longer has, and for a tag that is out of service.
        """
        subsystem = Subsystem(voting=self.subsystems.columns["voting"][index])
        if not left_out or subsystem.channel_problem(list(listed.values())):
            return
        channels = set(map(natural_key, listed.values()))
        leaving = [
            key for key, name in left_out.items() if natural_key(name) not in channels or key[1] in self._retired
        ]
        if leaving:
            self.leaving += [self._ids[key] for key in leaving]
            message = f"From {self.context.effective} it no longer holds {self._named(leaving)}."
            self.warn(index, "name", message)
        for key in leaving:
            del left_out[key]

    @cached_property
    def _ids(self) -> dict[Key, int]:
        return {tuple(values[field] for field in self.key_fields): values["pk"] for values in self._stored}

    @cached_property
    def _retired(self) -> set[str]:
        """Gives the keys of the tags that are out of service on the day of the modification."""
        tags = records_after(self.context, Tag, ["out_of_service"])
        day = self.context.effective or date.min
        return {key for key, values in tags.items() if (values["out_of_service"] or date.max) <= day}

    def _named(self, elements: Iterable[Key]) -> str:
        spellings = self.context.names(Tag).spellings
        return ", ".join(dict.fromkeys(spellings[tag] if tag else nested for _, tag, nested, _ in elements))

    def _check_voting(self, index: int, listed: dict[Key, str], left_out: dict[Key, str]) -> None:
        staying = self._named(left_out)
        note = f"An import never deletes, so stored elements that the file leaves out stay. Here: {staying}."
        subsystem = Subsystem(voting=self.subsystems.columns["voting"][index])
        if problem := subsystem.channel_problem([*listed.values(), *left_out.values()]):
            self.refuse(index, "voting", f"{problem} {note}" if staying else problem)
        elif staying:
            self.warn(index, "name", note)

    def _check_nesting(self, elements: list[Key]) -> None:
        first_rows = {sif: index for (sif, _), index in reversed(self.subsystems.first_rows.items())}
        nesting = {sif for (sif, _), _, nested, _ in elements if nested and sif in first_rows}
        outlines: dict[str, dict[str, tuple[int, list[str]]]] = defaultdict(dict)
        for (sif, subsystem), tag, nested, _ in elements:
            if sif in nesting:
                tags, inside = outlines[sif].get(subsystem, (0, []))
                outlines[sif][subsystem] = (tags + 1, inside) if tag else (tags, [*inside, natural_key(nested)])
        for sif, outline in outlines.items():
            if found := nesting_problem(outline):
                subsystem, problem = found
                rows = enumerate(zip(self.columns["subsystem"], self.columns["nested"], strict=True))
                naming = (index for index, (key, nested) in rows if nested and key == (sif, subsystem))
                self.refuse(next(naming, first_rows[sif]), "nested", problem)
