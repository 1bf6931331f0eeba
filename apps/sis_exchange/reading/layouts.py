"""Which kind of table a row of headings belongs to, and which column each heading is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from sis_core.tables import units
from sis_core.tables.body import heading_key
from sis_exchange.kinds import KINDS, Column, Kind, kind_named
from sis_exchange.kinds.headings import Match, is_asset, is_heading, match_heading
from sis_exchange.reading.options import Options, SavedMapping

CHOSEN = -1  # the rank of a heading that the user has mapped
ASSET = "asset"  # in place of a column: where to look for the tag if the location is not one


@dataclass
class Layout:
    """A row of headings, read as one kind of table."""

    kind: Kind
    headings: list[str]
    mapping: SavedMapping | None = None
    matches: dict[int, Match] = field(default_factory=dict)  # by position
    unknown: list[int] = field(default_factory=list)
    faults: list[tuple[str, str]] = field(default_factory=list)  # heading, message
    asset: int | None = None

    @property
    def missing(self) -> list[Column]:
        """Gives the required columns that no heading names."""
        used = {match.column for match in self.matches.values()}
        return [column for column in self.kind.required if column not in used]

    @property
    def score(self) -> float:
        """Says how well the headings fit the kind. An alias counts a little less than a column's own name."""
        found = sum(0.9 if match.rank > 0 else 1 for match in self.matches.values())
        return found - 0.75 * len(self.missing)

    @property
    def from_other_system(self) -> bool:
        """Says whether a telling column has a heading that is not ours, as in lists from SAP and Maximo."""
        telling = ("name", "tag", "date", "failure_mode")
        named = {self.headings[at]: match.column for at, match in self.matches.items() if match.column.field in telling}
        for heading, column in named.items():
            ours = (heading_key(column.name), heading_key(column.label))
            if heading_key(heading) not in ours:
                return True
        return False

    @property
    def is_own(self) -> bool:
        """Says whether the headings are exactly those of an export or a template."""
        return self.headings in self.kind.exported_headings

    def meant_by(self, heading: str) -> Column | None:
        """Gives the column that this heading nearly names, among those that the table lacks."""
        used = {match.column for match in self.matches.values()}
        free = {heading_key(column.name): column for column in self.kind.columns if column not in used}
        free.pop("time", None)  # SAP's “Item” is no slip for it
        without_unit = [name for name, _, _ in units.splits(heading)]
        for name in [heading, *without_unit]:
            key = heading_key(name)
            swapped = [each for each in free if len(key) > 2 and sorted(each) == sorted(key)]
            close = get_close_matches(key, free, n=1, cutoff=0.84) or swapped
            if close:
                return free[close[0]]
        return None


def heading_ids(headings: list[str]) -> list[str]:
    """Gives each heading an id. One that occurs again is told apart by its turn, as "description#2"."""
    seen: Counter[str] = Counter()
    ids = []
    for key in map(heading_key, headings):
        seen[key] += 1
        ids.append(key if seen[key] == 1 or not key else f"{key}#{seen[key]}")
    return ids


def layouts_for(headings: list[str], options: Options, hint: str = "") -> list[Layout]:
    """Gives the ways to read these headings, the likeliest first. A saved mapping that applies is the only way.

    `hint` is the name of the file or sheet, which settles a tie.
    """
    ids = heading_ids(headings)
    chosen = {_heading_id(heading): column for heading, column in options.columns.items()}
    kinds = [kind_named(options.kind)] if options.kind else list(KINDS.values())

    def likelihood(layout: Layout) -> float:
        is_hinted = heading_key(layout.kind.name) in heading_key(hint)
        return layout.score + 0.3 if is_hinted else layout.score

    found = []
    if chosen.keys() & ids or any(map(is_heading, headings)):
        found = [_layout(kind, headings, ids, chosen) for kind in kinds]
        found.sort(key=likelihood, reverse=True)
    recognised = bool(found) and found[0].score > 0 and not found[0].missing
    if mapping := _saved_mapping(options.mappings, set(ids) - {""}, kinds, recognised):
        layout = _layout(KINDS[mapping.kind], headings, ids, mapping.columns | chosen)
        return [replace(layout, mapping=mapping)]
    return [layout for layout in found if layout.matches]


def _saved_mapping(
    mappings: Sequence[SavedMapping], present: set[str], kinds: list[Kind], recognised: bool
) -> SavedMapping | None:
    """Picks the mapping for the heading ids that are `present`: one that the user named, else the closest."""

    def distance(mapping: SavedMapping) -> tuple[bool, int]:
        return not mapping.named, len(mapping.columns.keys() ^ present)

    for mapping in sorted(mappings, key=distance):
        needed = {heading for heading, column in mapping.columns.items() if column}
        wanted = mapping.named or mapping.columns.keys() == present or not recognised
        if needed <= present and wanted and KINDS[mapping.kind] in kinds:
            return mapping
    return None


def _heading_id(heading: str) -> str:
    name, mark, turn = heading.rpartition("#")
    return f"{heading_key(name)}#{turn}" if mark and turn.isdecimal() else heading_key(heading)


def _layout(kind: Kind, headings: list[str], ids: list[str], chosen: dict[str, str]) -> Layout:
    layout = Layout(kind, headings)
    claims: dict[Column, dict[int, Match]] = {}
    for index, heading in enumerate(headings):
        choice = chosen.get(ids[index])
        if not heading or choice == "":
            continue
        if choice == ASSET and kind.name == "notifications":
            layout.asset = index
            continue
        match = match_heading(kind, heading) if choice is None else _chosen(kind, heading, choice)
        if match:
            claims.setdefault(match.column, {})[index] = match
        else:
            layout.unknown.append(index)
    for column, claimants in claims.items():
        _award(layout, column, claimants)
    return layout


def _award(layout: Layout, column: Column, claimants: dict[int, Match]) -> None:
    """Gives the column to the best of the headings that name it. A tie is a fault."""
    headings = layout.headings
    rank = min(match.rank for match in claimants.values())
    best = [index for index, match in claimants.items() if match.rank == rank]
    if len(best) > 1 and column.field == "text" and rank > 0:
        best = [_own_description(layout.kind, headings, best)]
    winner = best[0]
    if len(best) > 1:
        rival = best[1]
        twice = f"Expected one column for {column.name}, but columns {winner + 1} and {rival + 1} both are."
        layout.faults.append((headings[rival], twice))
    match = claimants[winner]
    layout.matches[winner] = match
    if match.fault:
        layout.faults.append((headings[winner], match.fault))
    others = [index for index in claimants if index not in best]
    if column.field == "tag" and layout.asset is None:
        layout.asset = next((index for index in others if is_asset(headings[index])), None)
    layout.unknown += [index for index in others if index != layout.asset]


def _chosen(kind: Kind, heading: str, choice: str) -> Match | None:
    """Matches a heading to the column that the user chose. Its unit is the chosen one, else that in the heading."""
    match = match_heading(kind, choice)
    if match is None:
        return None
    unit = next((unit for _, unit, _ in units.splits(heading) if unit), None)
    if unit and match.unit and choice == match.column.name and unit.dimension == match.unit.dimension:
        match = replace(match, unit=unit)
    return replace(match, rank=CHOSEN)


def _own_description(kind: Kind, headings: list[str], positions: list[int]) -> int:
    """Picks the notification's description among several, rather than the location's.

    In SAP a description stands after what it describes.
    """

    def distance(position: int) -> int:
        before = match_heading(kind, headings[position - 1]) if position else None
        described = before.column.field if before else ""
        return {"name": 0, "tag": 2}.get(described, 1)

    return min(positions, key=distance)
