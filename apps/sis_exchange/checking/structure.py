"""The rules for sif-elements, whose rows describe subsystems as well as elements."""

from collections import defaultdict
from typing import Any

from django.db.models import Max

from sis_core.models import natural_key
from sis_exchange.checking.context import Context
from sis_exchange.checking.matching import Key, Matcher, Values
from sis_exchange.checking.rows import Rows
from sis_exchange.reading import ABSENT, Invalid
from sis_register import betas
from sis_register.models import Sif, Subsystem, Tag

Channels = dict[Key, dict[str, str]]  # the name of each element's channel, by subsystem and tag


class SubsystemMatcher(Matcher):
    def __init__(self, rows: Rows, context: Context) -> None:
        super().__init__(rows, context, Subsystem)
        self.first_rows: dict[Key, int] = {}
        self._positions: dict[int, int] = {}

    def prepare(self) -> None:
        """Leaves empty cells empty until the rows of each subsystem have been merged."""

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
        # The first spelling of a channel's name is the one that counts.
        spellings: dict[Any, str] = {}
        self._stored = [values for _, values in self.stored()]
        for values in self._stored:
            spellings.setdefault((values["subsystem"], natural_key(values["channel"])), values["channel"])
        self.columns["channel"][:] = [
            name if isinstance(name, Invalid) else spellings.setdefault((subsystem, natural_key(name)), name)
            for subsystem, name in zip(self.columns["subsystem"], self.columns["channel"], strict=True)
        ]

    def resolve(self, field: str) -> None:
        if field != "subsystem":
            super().resolve(field)

    def finish(self) -> None:
        """Checks each subsystem's voting against its channels, with the stored elements that the file leaves out."""
        subsystems = self.columns["subsystem"]
        listed: Channels = defaultdict(dict)
        for key, tag, channel in zip(subsystems, self.columns["tag"], self.columns["channel"], strict=True):
            listed[key][tag] = channel
        left_out: Channels = defaultdict(dict)
        for values in self._stored:
            key = values["subsystem"]
            if key in listed and values["tag"] not in listed[key]:
                left_out[key][values["tag"]] = values["channel"]
        faulty = {subsystems[index] for index in self.refused}
        for key, index in self.subsystems.first_rows.items():
            if key in faulty:
                continue
            staying = ", ".join(self.context.names(Tag).spellings[tag] for tag in left_out[key])
            note = f"An import never deletes, so stored elements that the file leaves out stay. Here: {staying}."
            channels = [*listed[key].values(), *left_out[key].values()]
            subsystem = Subsystem(voting=self.subsystems.columns["voting"][index])
            if problem := subsystem.channel_problem(channels):
                self.refuse(index, "voting", f"{problem} {note}" if staying else problem)
            elif staying:
                self.warn(index, "name", note)
