"""A study as it stands in the editor, and its form."""

import copy
import hashlib
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from django.core import signing

from sis_core.errors import Refusal
from sis_reliability.model import ModelError, limits, parse_model
from sis_reliability.model.data import ModelData
from sis_studies import cases as case_files
from sis_studies.editing.causes import causes_section
from sis_studies.editing.channel import channel_sections
from sis_studies.editing.controls import Control, Node, Section, tabs, unused
from sis_studies.editing.devices import Devices
from sis_studies.editing.voting import NamedVotings, own_voting
from sis_studies.starters import plain_subsystem

_SALT = "study draft"


@dataclass
class Draft:
    """The cases and the target as they stand in the editor, saved or not.

    `case`, `subsystem`, `channel`, `device` and `cause` say which are shown.
    A number that could not be read is held as text.
    """

    cases: list[ModelData]
    target: float | str | None = None
    origin: str = ""
    case: int = 0
    subsystem: int = 0
    channel: int = 0
    in_all_cases: bool = False
    device: int = 0
    cause: int = 0

    @classmethod
    def unsealed(cls, text: str) -> "Draft":
        """Builds the draft that a page sends back. Raises Refusal if its signature is wrong."""
        try:
            return cls(**signing.Signer(salt=_SALT).unsign_object(text))
        except signing.BadSignature:
            raise Refusal("This page is out of date. Open the study again.") from None

    def sealed(self) -> str:
        """Gives the draft as signed text, for the page to hold."""
        return signing.Signer(salt=_SALT).sign_object(asdict(self), compress=True)

    @property
    def fingerprint(self) -> str:
        """Gives a digest of the cases and the target, by which the page tells whether there is anything to save."""
        return hashlib.sha256(case_files.as_text([self.cases, self.target]).encode()).hexdigest()[:16]

    @property
    def model(self) -> ModelData:
        return self.cases[self.case]

    def edit(self, control_id: str, text: str) -> str:
        """Does what the user did to that control. Returns why not, if it cannot be done."""
        control = self._control(control_id)
        if control is None:
            return "That part of the form is gone."
        followers = []
        if self.in_all_cases and control.kind in ("number", "list") and control_id != "target":
            twins = (self._twin(control, case) for case in range(len(self.cases)) if case != self.case)
            followers = [twin for twin in twins if twin and twin.value == control.value]
        try:
            for each in (control, *followers):
                each.apply(text)
        except ValueError as error:
            return str(error)
        return ""

    def form(self, refused: dict[str, str] | None = None) -> tuple[Section, str]:
        """Builds the form with each error at its field, and a sentence on the first fault of the case shown, if any."""
        form = self._form()
        parts = list(form.walk())
        faulty = [part for part in parts if isinstance(part, Control) and part.error]
        problem = f"{faulty[0].label}: {faulty[0].error}" if faulty else ""
        if isinstance(self.target, int | float) and not 1e-12 <= self.target <= 1:
            target = form.sections[0].controls[0]
            target.error = "Expected a probability from 1e-12 to 1."
            problem = f"Target PFD: {target.error}"
        try:
            parse_model(self.model)
        except ModelError as error:
            problem = problem or case_files.in_words(error)
            around = [part for part in parts if part.path and not _is_fold(part) and _holds(part.path, error.field)]
            if around:
                nearest = max(around, key=lambda part: len(part.path))
                nearest.error = nearest.error or case_files.reason_in_words(error)
        for part in parts:
            if isinstance(part, Control) and refused and part.id in refused:
                part.error = refused[part.id]
        return form, problem

    def _control(self, control_id: str) -> Control | None:
        return next((part for part in self._form().walk() if isinstance(part, Control) and part.id == control_id), None)

    def _twin(self, control: Control, case: int) -> Control | None:
        """Gives the field at the same place in another case, in which the devices may stand in another order."""
        other = replace(self, case=case)
        shown = self._devices.names[self.device : self.device + 1]
        other.device = next((number for number, name in enumerate(other._devices.names) if name in shown), 0)
        controls = (part for part in other._form().walk() if isinstance(part, Control))
        return next((each for each in controls if (each.path, each.kind) == (control.path, control.kind)), None)

    def _form(self) -> Section:
        self.case = min(self.case, len(self.cases) - 1)
        self.subsystem = min(self.subsystem, len(self.model["subsystems"]) - 1)
        cards = [self._study(), self._case(), self._subsystem(), *self._devices_and_causes()]
        return Section("group", "", "", sections=cards)

    def _tabs(self, what: str, labels: list[str]) -> Section:
        return tabs(what, what.capitalize(), labels, getattr(self, what), partial(setattr, self, what))

    @property
    def _devices(self) -> Devices:
        return Devices(Node(self.model), show=partial(setattr, self, "device"))

    def _devices_and_causes(self) -> list[Section]:
        """Builds the cards of the named devices, unless they belong to other subsystems than the one shown."""
        names = self._devices.names
        has_members = [subsystem.get("of") is not None for subsystem in self.model["subsystems"]]
        if not names or (any(has_members) and not has_members[self.subsystem]):
            return []
        self.device = min(self.device, len(names) - 1)
        self.cause = max(min(self.cause, len(self.model.get("common_causes", ())) - 1), 0)
        causes = causes_section(Node(self.model), self.cause, partial(setattr, self, "cause"))
        return [self._devices.section(self.device), causes]

    def _study(self) -> Section:
        own = _Attributes(vars(self))
        note = "The requirement, or this part's budget."
        controls = [own.number("target", "Target PFD", "pfd", note, default="None")]
        if len(self.cases) > 1:
            turn = partial(own.set, "in_all_cases")
            note = "Where they have the same value now."
            controls.append(own.check("in_all_cases", "Change numbers in all cases", self.in_all_cases, turn, note))
        return Section("card", "", "", controls)

    def _case(self) -> Section:
        model = Node(self.model)

        def add() -> None:
            original = self.model.get("name") or "Case"
            name = unused(f"{original[:400]}, changed", [each.get("name") for each in self.cases])
            self.cases.append(copy.deepcopy(self.model) | {"name": name})
            self.case = len(self.cases) - 1

        buttons = [model.button("copy", "Copy as a new case", add)] if len(self.cases) < case_files.MOST_CASES else []
        if len(self.cases) > 1:
            buttons.append(model.button("remove", "Remove this case", partial(self.cases.pop, self.case)))
        controls = [
            model.text("name", "Name of the case"),
            model.number("mission_time", "Mission time", "time", "PFD is averaged over it."),
        ]
        sections = [self._tabs("case", case_files.labels(self.cases)), Section("group", "", "", controls)]
        return Section("card", "Case", "", sections=sections, buttons=buttons)

    def _subsystem(self) -> Section:
        subsystems = Node(self.model).at("subsystems")
        subsystem = subsystems.at(self.subsystem)
        names = [each.get("name") or f"Subsystem {number}" for number, each in enumerate(subsystems.data, start=1)]

        def add() -> None:
            subsystems.append(plain_subsystem(unused("subsystem", names)))
            self.subsystem = len(names)

        buttons = [subsystems.button("add", "Add one in series", add)] if len(names) < limits.MAX_SUBSYSTEMS else []
        if len(names) > 1:
            buttons.append(subsystem.button("remove", "Remove this one", partial(subsystems.data.pop, self.subsystem)))
        sections = [self._tabs("subsystem", names)]
        if subsystem.get("of") is None:
            sections += self._own_channels(subsystem)
        else:
            sections.append(NamedVotings(subsystem, self._devices).section())
        return Section("card", "Subsystem", subsystem.path, sections=sections, buttons=buttons)

    def _own_channels(self, subsystem: Node) -> list[Section]:
        listed = subsystem.get("channels")
        if not listed:
            return [own_voting(subsystem, 0, self._devices), *channel_sections(subsystem.at("channel"))]
        self.channel = min(self.channel, len(listed) - 1)
        return [
            own_voting(subsystem, self.channel, self._devices),
            self._tabs("channel", [f"Channel {number + 1}" for number in range(len(listed))]),
            *channel_sections(subsystem.at("channels").at(self.channel)),
        ]


class _Attributes(Node):
    """The draft's own attributes as a node, in which None is a value and removes nothing."""

    def set(self, key: str | int, value: Any) -> None:
        self.data[key] = value


def _is_fold(part: Section | Control) -> bool:
    return isinstance(part, Section) and part.look == "fold"


def _holds(path: str, field: str) -> bool:
    return field == path or field.startswith((f"{path}.", f"{path}["))
