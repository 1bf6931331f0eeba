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
from sis_studies.editing.channel import channel_sections
from sis_studies.editing.controls import Control, Node, Section, named, unused
from sis_studies.starters import plain_subsystem

_SALT = "study draft"
_VOTINGS = [f"{m}oo{n}" for n in range(1, limits.MAX_CHANNELS + 1) for m in range(1, n + 1)]


@dataclass
class Draft:
    """The cases and the target as they stand in the editor, saved or not.

    `case`, `subsystem` and `channel` say which are shown. A number that could not be read is held as text.
    """

    cases: list[ModelData]
    target: float | str | None = None
    origin: str = ""
    case: int = 0
    subsystem: int = 0
    channel: int = 0
    in_all_cases: bool = False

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
            twins = (replace(self, case=n)._control(control_id) for n in range(len(self.cases)) if n != self.case)
            followers = [twin for twin in twins if twin and (twin.path, twin.value) == (control.path, control.value)]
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
            around = [part for part in parts if part.path and _holds(part.path, error.field)]
            if around:
                nearest = max(around, key=lambda part: len(part.path))
                nearest.error = nearest.error or case_files.reason_in_words(error)
        for part in parts:
            if isinstance(part, Control) and refused and part.id in refused:
                part.error = refused[part.id]
        return form, problem

    def _control(self, control_id: str) -> Control | None:
        return next((part for part in self._form().walk() if isinstance(part, Control) and part.id == control_id), None)

    def _form(self) -> Section:
        self.case = min(self.case, len(self.cases) - 1)
        self.subsystem = min(self.subsystem, len(self.model["subsystems"]) - 1)
        return Section("group", "", "", sections=[self._study(), self._case(), self._subsystem()])

    def _tabs(self, what: str, labels: list[str]) -> Section:
        def show(index: int, _: str) -> None:
            setattr(self, what, index)

        chosen = getattr(self, what)
        tabs = [
            Control(
                id=f"{what}:{index}",
                path="",
                kind="tab",
                label=label,
                apply=partial(show, index),
                value="on" if index == chosen else "",
            )
            for index, label in enumerate(labels)
        ]
        return Section("tabs", what.capitalize(), "", tabs if len(tabs) > 1 else [])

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
        sections = [self._tabs("subsystem", names), self._voting(subsystem)]
        if listed := subsystem.get("channels"):
            self.channel = min(self.channel, len(listed) - 1)
            sections.append(self._tabs("channel", [f"Channel {number + 1}" for number in range(len(listed))]))
            channel = subsystem.at("channels").at(self.channel)
        else:
            channel = subsystem.at("channel")
        sections += channel_sections(channel)
        return Section("card", "Subsystem", subsystem.path, sections=sections, buttons=buttons)

    def _voting(self, subsystem: Node) -> Section:
        voting = subsystem.get("voting")
        listed = subsystem.get("channels")
        needed, count = map(int, voting.split("oo"))

        def vote(chosen: str) -> None:
            subsystem.set("voting", chosen)
            if listed:
                new_count = int(chosen[-1])
                subsystem.set("channels", [copy.deepcopy(listed[min(n, count - 1)]) for n in range(new_count)])

        def differ(on: bool) -> None:
            shown = listed[self.channel] if listed else subsystem.get("channel")
            subsystem.set("channel", None if on else shown)
            subsystem.set("channels", [copy.deepcopy(shown) for _ in range(count)] if on else None)

        def stagger() -> None:
            if not listed:
                differ(True)
            for index, channel in enumerate(subsystem.get("channels")):
                for test in channel.get("tests", {}).values():
                    if isinstance(test.get("interval"), int | float):
                        Node(test).set("first", test["interval"] * index / count if index else None)

        controls = [
            subsystem.text("name", "Name of the subsystem"),
            subsystem.select("voting", "Voting", named(_VOTINGS), voting, vote, f"{needed} of {count} must work."),
        ]
        if needed < count or subsystem.get("beta") or subsystem.get("beta_detected"):
            note = "" if needed < count else f"No effect with {voting}."
            models = [("beta", "Beta factor"), ("pds", "PDS, with C(MooN)")]
            controls += [
                subsystem.number("beta", "Common cause β", "fraction", note or "Of undetected failures.", default="0"),
                subsystem.number("beta_detected", "β of detected failures", "fraction", note, default="0"),
                subsystem.choice("ccf_model", "Common-cause model", models, default="beta"),
            ]
        if count > 1:
            note = "Untick to make all like the one shown." if listed else ""
            controls.append(subsystem.check("channels", "The channels differ", bool(listed), differ, note))
            controls.append(subsystem.button("stagger", "Stagger the tests", stagger))
        return Section("group", "", "", controls)


class _Attributes(Node):
    """The draft's own attributes as a node, in which None is a value and removes nothing."""

    def set(self, key: str | int, value: Any) -> None:
        self.data[key] = value


def _holds(path: str, field: str) -> bool:
    return field == path or field.startswith((f"{path}.", f"{path}["))
