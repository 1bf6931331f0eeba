"""The small block diagram of a case."""

from collections import Counter
from typing import NamedTuple

from sis_reliability.exploring.paths import names_in, subsystem_label
from sis_reliability.model import Model, Subsystem, Voting

_MOST_MEMBERS = 6  # that are drawn of one voting
_MOST_DEVICES = 60  # with more places than this, the votings within a subsystem are drawn closed


class Block(NamedTuple):
    """A voting with its members, or a box with none. `causes` are numbers, from 1, among the common causes."""

    label: str
    members: "tuple[Block, ...]" = ()
    in_series: bool = False
    is_shared: bool = False
    causes: tuple[int, ...] = ()


class Diagram(NamedTuple):
    """The subsystems in series, and a key to the marks on their devices."""

    subsystems: list[Block]
    key: list[str]


def diagram_of(model: Model) -> Diagram | None:
    """Gives a model's diagram, or None where all there is to draw is one channel."""
    first, *others = model.subsystems
    if not others and first.n == 1 and first.of is None:
        return None
    drawing = _Drawing(model)
    blocks = [drawing.voting(each, subsystem_label(model, index)) for index, each in enumerate(model.subsystems)]
    key = ["The subsystems are in series."] if others else []
    if any(count > 1 for count in drawing.places.values()):
        key.append("A dashed box is one device that stands in several places.")
    for number, cause in enumerate(model.common_causes, start=1):
        method = f" by PDS for {cause.pds_voting}" if cause.pds_voting else ""
        key.append(f"C{number}: {cause.name or 'common cause'}, β {cause.beta:g}{method}.")
    return Diagram(blocks, key)


class _Drawing:
    def __init__(self, model: Model) -> None:
        self.places = Counter(name for subsystem in model.subsystems for name in names_in(subsystem))
        self._causes = [set(cause.devices) for cause in model.common_causes]
        self._is_large = self.places.total() > _MOST_DEVICES

    def voting(self, voting: Voting, name: str) -> Block:
        drawn = voting.n if voting.n <= _MOST_MEMBERS else _MOST_MEMBERS - 2
        if voting.of is None:
            members = [Block(f"Channel {number + 1}") for number in range(drawn)]
        else:
            members = [self._member(member) for member in voting.of[:drawn]]
        if drawn < voting.n:
            members.append(Block(f"and {voting.n - drawn} more"))
        in_series = voting.m == voting.n
        # Boxes in a row say that all must work.
        is_plain_row = in_series and not isinstance(voting, Subsystem)
        label = name if is_plain_row else ": ".join(filter(None, [name, voting.voting]))
        if voting.beta and not in_series:
            label += f", β {voting.beta:g}"
        return Block(label, tuple(members), in_series=in_series)

    def _member(self, member: str | Voting) -> Block:
        if isinstance(member, str):
            causes = tuple(number for number, devices in enumerate(self._causes, start=1) if member in devices)
            return Block(member, is_shared=self.places[member] > 1, causes=causes)
        if self._is_large:
            return Block(f"{member.name or 'Voting'}: {member.voting}")
        return self.voting(member, member.name)
