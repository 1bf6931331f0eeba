"""A case's named devices, and their form."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from sis_core import formatting
from sis_reliability.model import limits
from sis_reliability.model.data import ChannelData
from sis_studies.editing.channel import channel_sections
from sis_studies.editing.controls import Node, Section, new_name, rename_key, renamed, tabs, unused


@dataclass
class Devices:
    """The named devices of a model. `show` has the form show the one with that number."""

    model: Node
    show: Callable[[int], None]

    @property
    def names(self) -> list[str]:
        return list(self.model.at("devices").data)

    def add(self, stem: str, channel: ChannelData) -> str:
        """Adds a copy of the channel as a device and shows it. Gives its name, which begins with `stem`."""
        names = self.names
        if len(names) >= limits.MAX_DEVICES:
            raise ValueError(f"A case has at most {limits.MAX_DEVICES:,} devices.")
        name = unused(stem, names)
        self.model.at("devices").set(name, copy.deepcopy(channel))
        self.show(len(names))
        return name

    def section(self, shown: int) -> Section:
        """Builds the card of the device with this number."""
        devices = self.model.at("devices")
        name = self.names[shown]
        device = devices.at(name, shown)
        places = self._places(name)

        def rename(text: str) -> None:
            self._rename(name, new_name(text, name, devices.data))

        note = "It is in no voting yet."
        if places:
            where = formatting.listed(list(dict.fromkeys(places)))
            note = f"It stands in {formatting.counted(len(places), 'place')}, in {where}."
        controls = [device.control("name", "text", "Name of the device", rename, value=name, help=note)]
        sections = [
            tabs("device", "Device", [each or "Unnamed" for each in self.names], shown, self.show),
            Section("group", "", "", controls),
            *channel_sections(device),
        ]
        buttons = [
            device.button("copy", "Copy as a new device", lambda: self.add(name[:90], device.data)),
            device.button("remove", "Remove this device", lambda: self._remove(name)),
        ]
        return Section("card", "Device", device.path, sections=sections, buttons=buttons)

    def _places(self, name: str) -> list[str]:
        """Gives the subsystem's name for each place where the device stands."""
        return [
            subsystem.get("name") or f"subsystem {number}"
            for number, subsystem in enumerate(self.model.get("subsystems"), start=1)
            for members in member_lists(subsystem)
            for member in members
            if member == name
        ]

    def _rename(self, old: str, new: str) -> None:
        rename_key(self.model.get("devices"), old, new)
        for subsystem in self.model.get("subsystems"):
            for members in member_lists(subsystem):
                members[:] = [new if member == old else member for member in members]
        for cause in self.model.get("common_causes") or ():
            cause["devices"] = renamed(cause["devices"], old, new)

    def _remove(self, name: str) -> None:
        if places := self._places(name):
            raise ValueError(f"It stands in {places[0]}. Take it out of every voting first.")
        if any(name in cause["devices"] for cause in self.model.get("common_causes") or ()):
            raise ValueError("It has a common cause. Untick it there first.")
        self.model.at("devices").set(name, None)


def member_lists(voting: Any) -> Iterator[list[Any]]:
    """Yields the list of members of a voting in the model file, and that of each voting within it."""
    members = voting.get("of") or []
    yield members
    for member in members:
        if not isinstance(member, str):
            yield from member_lists(member)
