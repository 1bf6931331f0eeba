"""Which kind of table a row of headings belongs to, and which column each heading is."""

from collections import Counter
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
    kind: Kind
    headings: list[str]
    mapping: SavedMapping | None = None
    matches: dict[int, Match] = field(default_factory=dict)  # by position
    unknown: list[int] = field(default_factory=list)
    faults: list[tuple[str, str]] = field(default_factory=list)  # heading, message
    asset: int | None = None

    @property
    def missing(self) -> list[Column]:
        used = {match.column for match in self.matches.values()}
        return [column for column in self.kind.required if column not in used]

    @property
    def score(self) -> float:
        return sum(0.9 if match.rank > 0 else 1 for match in self.matches.values()) - 0.75 * len(self.missing)

    @property
    def from_other_system(self) -> bool:
        telling = ("name", "tag", "date", "failure_mode")
        named = {self.headings[at]: match.column for at, match in self.matches.items() if match.column.field in telling}
        own = ((heading_key(heading), column) for heading, column in named.items())
        return any(key not in (heading_key(column.name), heading_key(column.label)) for key, column in own)

    @property
    def is_own(self) -> bool:
        """As an export or a template has it."""
        return self.headings in self.kind.exported_headings

    def meant_by(self, heading: str) -> Column | None:
        """The column that is not there, and that this heading nearly names."""
        used = {match.column for match in self.matches.values()}
        free = {heading_key(column.name): column for column in self.kind.columns if column not in used}
        for name in (heading, *(name for name, _, _ in units.splits(heading))):
            key = heading_key(name)
            swapped = [each for each in free if len(key) > 2 and sorted(each) == sorted(key)]
            if close := get_close_matches(key, free, 1, 0.84) or swapped:
                return free[close[0]]
        return None


def heading_ids(headings: list[str]) -> list[str]:
    """A heading that occurs again is told apart by its turn, as "description#2"."""
    seen: Counter[str] = Counter()
    ids = []
    for key in map(heading_key, headings):
        seen[key] += 1
        ids.append(key if seen[key] == 1 or not key else f"{key}#{seen[key]}")
    return ids


def layouts_for(headings: list[str], options: Options, hint: str = "") -> list[Layout]:
    """The likeliest first. `hint` is the name of the file or sheet, which settles a tie."""
    ids = heading_ids(headings)
    chosen = {_heading_id(heading): column for heading, column in options.columns.items()}
    kinds = [kind_named(options.kind)] if options.kind else list(KINDS.values())
    found = []
    if chosen.keys() & ids or any(map(is_heading, headings)):
        found = [_layout(kind, headings, ids, chosen) for kind in kinds]
        found.sort(key=lambda each: -each.score - 0.3 * (heading_key(each.kind.name) in heading_key(hint)))
    recognised = bool(found) and found[0].score > 0 and not found[0].missing
    present = set(ids) - {""}
    for mapping in sorted(options.mappings, key=lambda each: (not each.named, len(each.columns.keys() ^ present))):
        fits = {heading for heading, column in mapping.columns.items() if column} <= present
        wanted = mapping.named or mapping.columns.keys() == present or not recognised
        if fits and wanted and KINDS[mapping.kind] in kinds:
            return [replace(_layout(KINDS[mapping.kind], headings, ids, mapping.columns | chosen), mapping=mapping)]
    return [layout for layout in found if layout.matches]


def _heading_id(heading: str) -> str:
    name, mark, turn = heading.rpartition("#")
    return f"{heading_key(name)}#{turn}" if mark and turn.isdecimal() else heading_key(heading)


def _layout(kind: Kind, headings: list[str], ids: list[str], chosen: dict[str, str]) -> Layout:
    layout = Layout(kind, headings)
    claims: dict[Column, dict[int, Match]] = {}
    for index, heading in enumerate(headings):
        if not heading or chosen.get(ids[index]) == "":
            continue
        if chosen.get(ids[index]) == ASSET and kind.name == "notifications":
            layout.asset = index
            continue
        match = _chosen(kind, heading, chosen[ids[index]]) if ids[index] in chosen else match_heading(kind, heading)
        if match:
            claims.setdefault(match.column, {})[index] = match
        else:
            layout.unknown.append(index)
    for column, claimants in claims.items():
        rank = min(match.rank for match in claimants.values())
        best = [index for index, match in claimants.items() if match.rank == rank]
        if len(best) > 1 and column.field == "text" and rank > 0:
            best = [_own_description(kind, headings, best)]
        if len(best) > 1:
            twice = f"Expected one column for {column.name}, but columns {best[0] + 1} and {best[1] + 1} both are."
            layout.faults.append((headings[best[1]], twice))
        layout.matches[best[0]] = match = claimants[best[0]]
        if match.fault:
            layout.faults.append((headings[best[0]], match.fault))
        others = [index for index in claimants if index not in best]
        if column.field == "tag" and layout.asset is None:
            layout.asset = next((index for index in others if is_asset(headings[index])), None)
        layout.unknown += [index for index in others if index != layout.asset]
    return layout


def _chosen(kind: Kind, heading: str, choice: str) -> Match | None:
    """The unit is the one chosen with the column, else the one in the file's heading."""
    match = match_heading(kind, choice)
    if match is None:
        return None
    unit = next((unit for _, unit, _ in units.splits(heading) if unit), None)
    if unit and match.unit and choice == match.column.name and unit.dimension == match.unit.dimension:
        match = replace(match, unit=unit)
    return replace(match, rank=CHOSEN)


def _own_description(kind: Kind, headings: list[str], positions: list[int]) -> int:
    """In SAP a description stands after what it describes: the notification's is wanted, not the location's."""

    def distance(position: int) -> int:
        before = match_heading(kind, headings[position - 1]) if position else None
        return {"name": 0, "tag": 2}.get(before.column.field, 1) if before else 1

    return min(positions, key=distance)
