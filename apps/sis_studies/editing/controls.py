"""The controls of the editor, each tied to one place in a model file."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

from sis_studies import quantities

Apply = Callable[[str], Any]  # raises ValueError to refuse
Options = list[tuple[str, str]]

_FITS = 9  # characters in the narrowest field


@dataclass
class Control:
    """One field, button or tab of the form.

    `id` is its place by position, and `path` its place as the engine's errors name it.
    """

    id: str
    path: str
    kind: Literal["number", "list", "text", "select", "check", "button", "tab"]
    label: str
    apply: Apply
    value: str = ""
    help: str = ""
    unit: str = ""
    placeholder: str = ""
    options: Options = field(default_factory=list)
    error: str = ""


@dataclass
class Section:
    """A part of the form, with its controls and the sections inside it.

    `look` is a `card`, a `group` under a heading, a framed `item`, a `row` of a list, `tabs`, or a `fold`.
    A fold starts closed, unless something in it is `in_use` or at fault.
    """

    look: Literal["card", "group", "item", "row", "tabs", "fold"]
    title: str
    path: str
    controls: list[Control] = field(default_factory=list)
    sections: list["Section"] = field(default_factory=list)
    buttons: list[Control] = field(default_factory=list)
    help: str = ""
    error: str = ""
    in_use: bool = False

    @property
    def is_open(self) -> bool:
        return self.in_use or any(part.error for part in self.walk())

    def walk(self) -> Iterator["Section | Control"]:
        """Yields this section, and every control and section in it."""
        yield self
        yield from self.controls
        yield from self.buttons
        for section in self.sections:
            yield from section.walk()


@dataclass
class Node:
    """An object or a list in the model file. One that is not there yet is made by the first write to it."""

    data: Any
    id: str = ""
    path: str = ""
    attach: Callable[[], None] = lambda: None

    def at(self, key: str | int, position: int | None = None, empty: Any = None) -> "Node":
        """Gives the node at `key`, whether it is there yet or not.

        `position` stands for a key that the user names. `empty` is what a missing one starts as.
        """
        data = self.get(key)
        if data is None:
            data = {} if empty is None else empty
        own_id, path = self._place(key, position)
        return Node(data, id=own_id, path=path, attach=lambda: self.set(key, data))

    def get(self, key: str | int) -> Any:
        return self.data.get(key) if isinstance(self.data, dict) else self.data[key]

    def set(self, key: str | int, value: Any) -> None:
        """Writes the value at `key`. None removes the key."""
        self.attach()
        if value is None:
            self.data.pop(key, None)
        else:
            self.data[key] = value

    def has(self, *keys: str) -> bool:
        """Says whether any of these keys holds something other than 0 or nothing."""
        return any(self.get(key) for key in keys)

    def append(self, value: Any) -> None:
        self.attach()
        self.data.append(value)

    def control(
        self, key: str, kind: Any, label: str, apply: Apply, position: int | None = None, **more: Any
    ) -> Control:
        own_id, path = self._place(key, position)
        return Control(id=own_id, path=path, kind=kind, label=label, apply=apply, **more)

    def button(self, name: str, label: str, action: Callable[[], Any]) -> Control:
        return Control(id=f"{self.id}:{name}", path="", kind="button", label=label, apply=lambda _: action())

    def number(
        self, key: str, label: str, kind: str, help: str = "", default: str | None = None, position: int | None = None
    ) -> Control:
        """Builds the field for a number of that kind. With a `default`, it may be left empty."""
        control = self._parsed(
            key, label, lambda text: quantities.parse(text, kind), quantities.typed, default, position
        )
        value = self.get(key)
        larger = quantities.in_larger_unit(value) if kind in quantities.TIMES and isinstance(value, int | float) else ""
        if isinstance(value, float) and len(control.value) > _FITS and not larger:
            larger = f"≈ {value:.3g}"  # the field may hide the exponent
        control.help = f"{larger}. {help}" if larger else help
        control.unit = quantities.unit_of(kind)
        return control

    def times(self, key: str, label: str) -> Control:
        control = self._parsed(key, label, quantities.parse_times, lambda all: ", ".join(map(quantities.typed, all)))
        control.kind = "list"
        control.help = "In hours from the start, or with a unit: 4380, 18 months, 4 years."
        return control

    def spans(self, key: str, label: str, help: str) -> Control:
        def show(spans: list[list[float]]) -> str:
            return "; ".join(" to ".join(map(quantities.typed, span)) for span in spans)

        control = self._parsed(key, label, quantities.parse_spans, show, default="None")
        control.kind = "list"
        control.help = help
        return control

    def text(self, key: str, label: str, help: str = "") -> Control:
        value = self.get(key) or ""
        return self.control(
            key, "text", label, lambda text: self.set(key, text.strip() or None), value=value, help=help
        )

    def choice(
        self,
        key: str,
        label: str,
        options: Iterable[tuple[str | None, str]],
        default: str | None = None,
        help: str = "",
    ) -> Control:
        """Builds a list to choose the value at `key` from. The option None removes the key."""
        value = default if self.get(key) is None else self.get(key)
        return self.select(key, label, options, value, lambda chosen: self.set(key, chosen), help)

    def select(
        self,
        key: str,
        label: str,
        options: Iterable[tuple[Any, str]],
        value: Any,
        choose: Callable[[Any], Any],
        help: str = "",
        position: int | None = None,
    ) -> Control:
        """Builds a list that calls `choose`. The page knows the options by their number, so any text can be a name."""
        numbered = {str(number): option for number, option in enumerate(options)}

        def apply(text: str) -> None:
            if text not in numbered:
                raise ValueError("Choose one of the list.")
            choose(numbered[text][0])

        chosen = next((number for number, option in numbered.items() if option[0] == value), "")
        shown = [(number, option[1]) for number, option in numbered.items()]
        return self.control(key, "select", label, apply, position, value=chosen, options=shown, help=help)

    def check(self, key: str, label: str, is_on: bool, turn: Callable[[bool], Any], help: str = "") -> Control:
        """Builds a checkbox that calls `turn` when it changes."""

        def apply(text: str) -> None:
            if bool(text) != is_on:
                turn(bool(text))

        return self.control(key, "check", label, apply, value="on" if is_on else "", help=help)

    def member(self, key: str, item: str, position: int, label: str) -> Control:
        """Builds a checkbox for whether the list at `key` holds `item`."""
        listed = self.get(key)

        def turn(on: bool) -> None:
            self.set(key, [*listed, item] if on else [each for each in listed if each != item])

        control = self.check(key, label, item in listed, turn)
        control.id += f"[{position}]"
        return control

    def _parsed(
        self,
        key: str,
        label: str,
        parse: Callable[[str], Any],
        show: Callable[[Any], str],
        default: str | None = None,
        position: int | None = None,
    ) -> Control:
        """Builds a field whose text is read by `parse` and written by `show`.

        Text that cannot be read stays in the draft as text, so the model is invalid until it is mended.
        """

        def apply(text: str) -> None:
            if default is not None and not text.strip():
                self.set(key, None)
                return
            try:
                self.set(key, parse(text))
            except ValueError:
                self.set(key, text)

        control = self.control(key, "number", label, apply, position, placeholder=default or "")
        value = self.get(key)
        if isinstance(value, str):
            control.value = value
            try:
                parse(value)
            except ValueError as error:
                control.error = str(error)
        elif value is not None:
            control.value = show(value)
        return control

    def _place(self, key: str | int, position: int | None) -> tuple[str, str]:
        """Gives the id and the path of what stands at `key`."""
        path_step = f"[{key}]" if isinstance(key, int) else f".{key}"
        id_step = path_step if position is None else f"[{position}]"
        return (self.id + id_step).lstrip("."), (self.path + path_step).lstrip(".")


def tabs(what: str, title: str, labels: list[str], chosen: int, show: Callable[[int], None]) -> Section:
    """Builds the tabs that choose which of several things the form shows; none where there is only one."""

    def apply(index: int, _: str) -> None:
        show(index)

    controls = [
        Control(
            id=f"{what}:{index}",
            path="",
            kind="tab",
            label=label,
            apply=partial(apply, index),
            value="on" if index == chosen else "",
        )
        for index, label in enumerate(labels)
    ]
    return Section("tabs", title, "", controls if len(controls) > 1 else [])


def named(names: Iterable[str]) -> Options:
    """Gives options that are shown under their own names."""
    return [(name, name) for name in names]


def unused(stem: str, taken: Iterable[str | None]) -> str:
    """Gives `stem`, with the lowest number after it that is needed to make it a name that is not taken."""
    names = set(taken)
    name = stem
    number = 1
    while name in names:
        number += 1
        name = f"{stem} {number}"
    return name


def new_name(text: str, old: str, taken: Iterable[str]) -> str:
    """Gives the typed text as a name in place of `old`. Raises ValueError if it is empty, too long or taken."""
    name = text.strip()
    if not name or len(name) > 100:
        raise ValueError("Expected a name of 1 to 100 characters.")
    if name != old and name in taken:
        raise ValueError(f"“{name}” is in use already.")
    return name


def rename_key(mapping: dict[str, object], old: str, new: str | None) -> None:
    """Renames a key in place, keeping the order. A new name of None removes it."""
    items = [(new if key == old else key, value) for key, value in mapping.items()]
    mapping.clear()
    mapping.update((key, value) for key, value in items if key is not None)


def renamed(names: list[str], old: str, new: str | None) -> list[str]:
    """Gives the names with `old` replaced, or left out if the new name is None."""
    changed = [new if name == old else name for name in names]
    return [name for name in changed if name is not None]
