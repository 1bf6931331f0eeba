"""The form of a subsystem's voting: over channels of its own, or over named devices and nested votings."""

import copy
from collections.abc import Callable, Sequence
from enum import Enum
from functools import partial
from typing import Any

from sis_reliability.model import limits
from sis_reliability.model.data import CommonCauseData
from sis_reliability.model.parts import VOTINGS
from sis_studies.editing.causes import BETAS, REPAIR_LABEL, REPAIRS, add_cause, beta_controls
from sis_studies.editing.controls import Control, Node, Section, named
from sis_studies.editing.devices import Devices, member_lists
from sis_studies.starters import plain_channel

#: The list of votings goes up to so many channels. More are typed as a number.
_LISTED_CHANNELS = 8
#: With more members × devices than this, a member's name is typed and not chosen from a list.
_MOST_OPTIONS = 5000
_MORE = "More about the voting"
_MOVE = "Move β to the common causes"
_MODELS = [("beta", "Beta factor"), ("pds", "PDS, with C(MooN)")]


class _New(Enum):
    DEVICE = "A new device"


def own_voting(subsystem: Node, shown_channel: int, devices: Devices) -> Section:
    """Builds the form of a voting over the subsystem's own `channel` or `channels`."""
    voting = subsystem.get("voting")
    listed = subsystem.get("channels")
    needed, count = VOTINGS[voting]

    def vote(chosen: str) -> None:
        subsystem.set("voting", chosen)
        if listed:
            _, new_count = VOTINGS[chosen]
            subsystem.set("channels", [copy.deepcopy(listed[min(n, count - 1)]) for n in range(new_count)])

    def resize(text: str) -> None:
        if text.strip() not in map(str, range(1, limits.MAX_CHANNELS + 1)):
            raise ValueError(f"Expected a whole number from 1 to {limits.MAX_CHANNELS}.")
        vote(_resized(voting, int(text)))

    def differ(on: bool) -> None:
        shown = listed[shown_channel] if listed else subsystem.get("channel")
        subsystem.set("channel", None if on else shown)
        subsystem.set("channels", [copy.deepcopy(shown) for _ in range(count)] if on else None)

    def stagger() -> None:
        if not listed:
            differ(True)
        _stagger(subsystem.get("channels"))

    def name_devices() -> None:
        first = len(devices.names)
        if first + count > limits.MAX_DEVICES:
            raise ValueError(f"A case has at most {limits.MAX_DEVICES:,} devices.")
        stem = (subsystem.get("name") or "device")[:90]
        channels = enumerate(listed or [subsystem.get("channel")] * count, start=1)
        subsystem.set("of", [devices.add(f"{stem} {n}" if count > 1 else stem, each) for n, each in channels])
        subsystem.set("channel", None)
        subsystem.set("channels", None)
        devices.show(first)

    votings = [name for name, (_, n) in VOTINGS.items() if n <= _LISTED_CHANNELS or n == count]
    dangerous, rarer = _common_cause(subsystem)
    controls = [
        subsystem.text("name", "Name of the subsystem"),
        subsystem.select("voting", "Voting", named(votings), voting, vote, f"{needed} of {count} must work."),
        *dangerous,
    ]
    if count > 1:
        note = "Untick to make all like the one shown." if listed else ""
        controls.append(subsystem.check("channels", "The channels differ", bool(listed), differ, note))
        controls.append(subsystem.button("stagger", "Stagger the tests", stagger))
    note = f"Up to {limits.MAX_CHANNELS}."
    size = subsystem.control("count", "text", "Number of channels", resize, value=str(count), help=note)
    fold = Section("fold", _MORE, subsystem.path, [size, *rarer, _trip_votes(subsystem)])
    fold.in_use = subsystem.has("ccf_repair", "beta_spurious", "trip_votes")
    note = "For votings within this one, a device in several places, or a common cause with other subsystems."
    naming = subsystem.button("name", "Name the devices", name_devices)
    fold.sections = [Section("group", "Named devices", "", buttons=[naming], help=note)]
    return Section("group", "", "", controls, [fold])


class NamedVotings:
    """Builds the form of a subsystem that votes over named devices, with the votings within it."""

    def __init__(self, subsystem: Node, devices: Devices) -> None:
        self._subsystem = subsystem
        self._devices = devices
        self._names = devices.names
        places = sum(map(len, member_lists(subsystem.data)))
        self._has_lists = places * len(self._names) <= _MOST_OPTIONS

    def section(self) -> Section:
        """Builds the form of the whole subsystem."""
        voting = self._subsystem
        dangerous, rarer = self._common_cause(voting)
        controls = [voting.text("name", "Name of the subsystem"), _choice_of_m(voting), *dangerous]
        rarer.append(_trip_votes(voting))
        fold = Section(
            "fold", _MORE, voting.path, rarer, in_use=voting.has("ccf_repair", "beta_spurious", "trip_votes")
        )
        members = Section("group", "Members", f"{voting.path}.of", sections=self._members(voting, depth=1))
        members.help = "A device that is chosen in several places is one device. Its numbers are under “Device”."
        return Section("group", "", "", controls, [fold, members])

    def _nested(self, voting: Node, title: str, depth: int) -> Section:
        dangerous, rarer = self._common_cause(voting)
        more = [voting.text("name", "Name of the voting"), *dangerous, *rarer]
        fold = Section("fold", _MORE, voting.path, more, in_use=voting.has(*BETAS, "ccf_repair"))
        title = f"{title}: {voting.get('name') or 'a voting'}"
        controls = [_choice_of_m(voting), _trip_votes(voting)]
        return Section("item", title, voting.path, controls, [*self._members(voting, depth), fold])

    def _members(self, voting: Node, depth: int) -> list[Section]:
        members = voting.at("of")
        sections = []
        for index, member in enumerate(members.data):
            place = members.at(index)
            title = f"Member {index + 1}"
            if isinstance(member, str):
                choice = self._device_field(place, "device", title, member, partial(members.set, index))
                section = Section("row", "", place.path, [choice])
                if depth < limits.MAX_NESTING:
                    section.buttons.append(place.button("nest", "Make it a voting", partial(_nest, voting, index)))
            else:
                section = self._nested(place, title, depth + 1)
            if len(members.data) > 1:
                section.buttons.append(place.button("remove", "Take out", partial(_take_out, voting, index)))
            sections.append(section)
        if len(members.data) < limits.MAX_CHANNELS:
            adding = self._device_field(members, "add", "Add a member", None, partial(_add_member, voting))
            sections.append(Section("row", "", "", [adding]))
        return sections

    def _device_field(self, place: Node, key: str, label: str, name: str | None, put: Callable[[str], None]) -> Control:
        """Builds the field that calls `put` with the name of a device, which may be a new one."""

        def choose(chosen: str | _New | None) -> None:
            if isinstance(chosen, _New):
                put(self._devices.add("device", plain_channel()))
            elif chosen is not None:
                put(chosen)

        def read(text: str) -> None:
            # A slip of the hand must not make a second device of one that is shared.
            if text.strip() in self._names:
                put(text.strip())
            elif text.strip():
                raise ValueError("No device has that name. “Copy as a new device” makes one.")

        if not self._has_lists:
            return place.control(key, "text", label, read, value=name or "", placeholder="A device's name")
        options: list[tuple[str | _New | None, str]] = [(None, "Choose…")] if name is None else []
        options += [(_New.DEVICE, _New.DEVICE.value), *named(self._names)]
        return place.select(key, label, options, name, choose)

    def _common_cause(self, voting: Node) -> tuple[list[Control], list[Control]]:
        """Gives what `_common_cause` does, with the buttons that a voting over named devices alone has."""
        members = voting.get("of")
        if not all(isinstance(member, str) for member in members):
            return [], []
        dangerous, rarer = _common_cause(voting)
        names = list(dict.fromkeys(members))
        if len(names) > 1:
            channels = [self._devices.model.get("devices")[name] for name in names]
            rarer.append(voting.button("stagger", "Stagger the tests", partial(_stagger, channels)))
            if voting.has(*BETAS):
                rarer.append(voting.button("move", _MOVE, partial(self._move_betas, voting, names)))
        return dangerous, rarer

    def _move_betas(self, voting: Node, names: list[str]) -> None:
        """States a voting's common cause among the case's, where that gives the same figures."""
        needed, count = VOTINGS[voting.get("voting")]
        is_dangerous = voting.has("beta", "beta_detected")
        if is_dangerous and needed == count:
            raise ValueError("That would change the figures. Empty β here, and add a common cause yourself.")
        if voting.has("beta") and not voting.has("ccf_repair"):
            raise ValueError(f"First choose what “{REPAIR_LABEL}”.")
        cause: CommonCauseData = {"devices": names, "repair": voting.get("ccf_repair") or "each"}
        cause.update({key: voting.get(key) for key in BETAS if voting.get(key)})  # type: ignore[typeddict-item]
        if is_dangerous and voting.get("ccf_model") == "pds":
            cause["pds_voting"] = voting.get("voting")
        add_cause(self._devices.model, cause)
        for key in (*BETAS, "ccf_repair"):
            voting.set(key, None)


def _common_cause(voting: Node) -> tuple[list[Control], list[Control]]:
    """Builds the controls of a voting's common cause that can have an effect: the usual ones, and the rarer."""
    needed, count = VOTINGS[voting.get("voting")]
    beta, detected, safe = beta_controls(voting, "" if needed < count else f"No effect with {voting.get('voting')}.")
    usual = []
    rarer = []
    if needed < count or voting.has("beta", "beta_detected"):
        usual = [beta, detected, voting.choice("ccf_model", "Common-cause model", _MODELS, default="beta")]
        note = "Of a common failure. Not stated counts as all."
        rarer = [voting.choice("ccf_repair", REPAIR_LABEL, [(None, "Not stated"), *REPAIRS], help=note)]
    if count > 1 or voting.has("beta_spurious"):
        rarer.append(safe)
    return usual, rarer


def _trip_votes(voting: Node) -> Control:
    needed, _ = VOTINGS[voting.get("voting")]
    note = "1 if any member that fails safe trips it."
    return voting.number("trip_votes", "Votes to trip", "count", note, default=str(needed))


def _choice_of_m(voting: Node) -> Control:
    needed, count = VOTINGS[voting.get("voting")]
    votings = named(f"{m}oo{count}" for m in range(1, count + 1))
    return voting.choice("voting", "Voting", votings, help=f"{needed} of {count} must work.")


def _resized(voting: str, count: int) -> str:
    """Gives the voting with another N. Where all had to work, all still must; otherwise M stays if it can."""
    needed, before = VOTINGS[voting]
    return f"{count if needed == before else min(needed, count)}oo{count}"


def _add_member(voting: Node, name: str) -> None:
    voting.get("of").append(name)
    voting.set("voting", _resized(voting.get("voting"), len(voting.get("of"))))


def _take_out(voting: Node, index: int) -> None:
    voting.get("of").pop(index)
    voting.set("voting", _resized(voting.get("voting"), len(voting.get("of"))))


def _nest(voting: Node, index: int) -> None:
    if voting.has(*BETAS):
        raise ValueError(f"β cannot stay on a voting with votings in it. First press “{_MOVE}”, under “{_MORE}”.")
    members = voting.get("of")
    members[index] = {"voting": "1oo1", "of": [members[index]]}


def _stagger(channels: Sequence[Any]) -> None:
    """Spreads the channels' periodic tests evenly over their intervals."""
    for index, channel in enumerate(channels):
        for test in channel.get("tests", {}).values():
            if isinstance(test.get("interval"), int | float):
                Node(test).set("first", test["interval"] * index / len(channels) if index else None)
