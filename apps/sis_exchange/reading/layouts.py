"""Which kind of table a row of headings belongs to, and which column each heading is."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from sis_core.tables import units
from sis_core.tables.body import heading_key
from sis_exchange.kinds import KINDS, Column, Kind, Type, kind_named
from sis_exchange.kinds.headings import Match, is_asset, is_heading, is_type, is_voting, match_heading
from sis_exchange.kinds.helpers import INVERSES, TAG_LISTS, Part
from sis_exchange.reading.options import Options, SavedMapping
from sis_exchange.reading.times import TIME_OF_DATE

CHOSEN = -2  # the rank of a heading that the user has mapped
ASSET = "asset"  # in place of a column: where to look for the tag if the location is not one
# The required columns, by kind, for which the user is asked one value if a table lacks them.
ASKED = {
    ("groups", "design_interval_months"),
    ("tags", "group"),
    ("tags", "in_service"),
    ("tests", "result"),
    ("demands", "kind"),
}
_TAG_HEADINGS = ("tag", "tagno", "tagnr", "tagnumber")
_NAMING = ("name", "tag", "sif", "group", "equipment_type", "failure_mode")


@dataclass
class Layout:
    """A row of headings, read as one kind of table."""

    kind: Kind
    headings: list[str]
    mapping: SavedMapping | None = None
    matches: dict[int, Match] = field(default_factory=dict)  # by position
    unknown: list[int] = field(default_factory=list)
    rivals: dict[Column, list[int]] = field(default_factory=dict)  # the user must say which of them it is, if any
    passed_over: dict[int, Column] = field(default_factory=dict)  # they look like a column, and are not it
    joined: dict[int, int] = field(default_factory=dict)  # further columns of one list of tags, with its first
    asset: int | None = None
    preset: Collection[str] = ()  # the columns that the user has given a value for

    @property
    def missing(self) -> list[Column]:
        """Gives the required columns that no heading names."""
        return self.kind.lacking({*self.preset, *(match.column.name for match in self.matches.values())})

    @property
    def is_complete_as_written(self) -> bool:
        return not self.kind.lacking({match.column.name for match in self.matches.values()})

    @property
    def can_be_read(self) -> bool:
        """Says whether it lacks no column, or only such as one value can be asked for."""
        return all((self.kind.name, column.name) in ASKED for column in self.missing)

    @property
    def required(self) -> list[int]:
        """Gives the positions of the columns that every row must fill."""
        named = {match.column.name: at for at, match in self.matches.items()}
        if self.kind.name == "groups" and "equipment_type" in named:
            named.setdefault("group", named["equipment_type"])
        return [named[column.name] for column in self.kind.required if column.name in named]

    @property
    def is_table(self) -> bool:
        """Says whether it is more than a sheet of notes or revisions that happens to have a date and a text."""
        names_records = any(match.column.field in _NAMING for match in self.matches.values())
        return len(self.matches) > 1 and (names_records or not self.missing or len(self.matches) > 3)

    @property
    def has_types(self) -> bool:
        """Says whether it is an instrument index, whose types stand for groups that the user has not given."""
        groups = [at for at, match in self.matches.items() if match.column.field == "group" and match.rank != CHOSEN]
        return self.kind.name == "tags" and any(is_type(self.headings[at]) for at in groups)

    @property
    def score(self) -> float:
        """Says how well the headings fit the kind. An alias counts a little less than a column's own name."""
        found = sum(0.9 if match.rank > 0 else 1 for match in self.matches.values())
        # An instrument index may tell each tag's SIF and SIL, and is still about tags.
        has_unread_tags = any(heading_key(self.headings[at]) in _TAG_HEADINGS for at in self.unknown)
        is_sif_list = any(match.column.name in TAG_LISTS for match in self.matches.values())
        return found - 0.75 * len(self.missing) - 1.2 * (has_unread_tags and not is_sif_list)

    @property
    def from_other_system(self) -> bool:
        """Says whether a telling column has a heading that is not ours, as in lists from SAP and Maximo."""
        telling = ("name", "tag", "date", "reported", "failure_mode")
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


def layouts_for(headings: list[str], options: Options, hint: str = "", timed: Collection[int] = ()) -> list[Layout]:
    """Gives the ways to read these headings, the likeliest first. A saved mapping that applies is the only way.

    `hint` is the name of the file or sheet, which settles a tie. The columns in `timed` hold times of day.
    """
    ids = heading_ids(headings)
    chosen = {_heading_id(heading): column for heading, column in options.columns.items()}
    kinds = [kind_named(options.kind)] if options.kind else list(KINDS.values())

    def likelihood(layout: Layout) -> float:
        is_hinted = heading_key(layout.kind.name) in heading_key(hint)
        return layout.score + 0.3 if is_hinted else layout.score

    def nearness(layout: Layout) -> tuple[float, bool]:
        return likelihood(layout) + 0.75 * len(layout.missing), layout.can_be_read

    def read_as(kind: Kind, choices: dict[str, str]) -> Layout:
        layout = Layout(kind, headings, preset=options.values_for(kind).keys())
        _assign(layout, [choices.get(each) for each in ids], timed)
        return layout

    found = []
    if chosen.keys() & ids or any(map(is_heading, headings)):
        found = [read_as(kind, chosen) for kind in kinds]
        found.sort(key=likelihood, reverse=True)
        if found[0].missing or not found[0].matches:  # then it does not count that a kind needs few columns
            found.sort(key=lambda layout: list(KINDS).index(layout.kind.name))
            found.sort(key=nearness, reverse=True)
    recognised = bool(found) and found[0].score > 0 and not found[0].missing
    if mapping := _saved_mapping(options.mappings, set(ids) - {""}, kinds, recognised):
        layout = read_as(KINDS[mapping.kind], mapping.columns | chosen)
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


def _assign(layout: Layout, choices: list[str | None], timed: Collection[int]) -> None:
    """Gives each heading its column. `choices` are the user's, by position."""
    kind = layout.kind
    found: dict[int, Match] = {}
    for index, (heading, choice) in enumerate(zip(layout.headings, choices, strict=True)):
        if not heading or choice == "":
            continue
        if choice is None and kind.name == "tags" and "group" in layout.preset and is_type(heading):
            layout.unknown.append(index)
        elif choice == ASSET and kind.name == "notifications":
            layout.asset = index
        elif match := match_heading(kind, heading) if choice is None else _chosen(kind, heading, choice):
            found[index] = _as_time(kind, match) if index in timed else match
        else:
            layout.unknown.append(index)
    _place_in_parts(layout, found)
    _date_by_report(kind, found)
    claims: dict[Column, dict[int, Match]] = {}
    for index, match in found.items():
        claims.setdefault(match.column, {})[index] = match
    for column, claimants in claims.items():
        _award(layout, column, claimants)
    if any(match.column.name == "rrf" for match in layout.matches.values()):
        _pass_over_doubtful(layout, kind.column("pfd_requirement"))
    if any(match.column.name == "mttf_years" for match in layout.matches.values()):
        _pass_over_doubtful(layout, kind.column("design_rate"))
    _pass_over_unclear_inverses(layout)


def _pass_over_unclear_inverses(layout: Layout) -> None:
    """Leaves out an MTTF without a unit, and so asks nothing about it, where the rate is there too."""
    positions = {match.column.name: at for at, match in layout.matches.items()}
    for name, inverse in INVERSES.items():
        if name in positions and inverse in positions and layout.matches[positions[inverse]].fault:
            layout.rivals.pop(layout.matches.pop(positions[inverse]).column, None)
            layout.passed_over[positions[inverse]] = layout.kind.column(name)


def _as_time(kind: Kind, match: Match) -> Match:
    """Gives a date's heading to its time column: SAP has the same words above both."""
    field = TIME_OF_DATE.get(match.column.field)
    column = next((column for column in kind.readable if column.field == field), None)
    return replace(match, column=column) if column else match


def _place_in_parts(layout: Layout, found: dict[int, Match]) -> None:
    """Gives each plain "Voting" of a SIF list to the tags before it, or after it if the votings come first.

    The same goes for test intervals, if there are several.
    """
    lists = [at for at, match in found.items() if match.column.name in TAG_LISTS]
    if not lists:
        return

    def part_of(at: int, all_alike: list[int]) -> Part | None:
        before = [each for each in lists if each < at]
        after = [each for each in lists if each > at]
        owner = after[:1] if all_alike[0] < lists[0] else before[-1:]
        could_be_any = not after and len(all_alike) == 1 and len(lists) > 1
        return TAG_LISTS[found[owner[0]].column.name] if owner and not could_be_any else None

    votings = [at for at in layout.unknown if is_voting(layout.headings[at])]
    for at in votings:
        if part := part_of(at, votings):
            found[at] = Match(layout.kind.column(part.voting), rank=1)
            layout.unknown.remove(at)
    intervals = [at for at, match in found.items() if match.column.name == "test_interval_months"]
    parts = [part_of(at, intervals) for at in intervals]
    if len(intervals) > 1 and len(set(parts)) == len(parts):
        for at, part in zip(intervals, parts, strict=True):
            found[at] = replace(found[at], column=layout.kind.column(part.interval)) if part else found[at]


def _date_by_report(kind: Kind, found: dict[int, Match]) -> None:
    """Takes the day on which a notification was written for its date, if the list has no other.

    Beside a malfunction start, a plain "Date" is that day.
    """
    if kind.name != "notifications":
        return
    ranks = {match.rank for match in found.values() if match.column.name == "date" and not match.doubt}
    if 0 in ranks and max(ranks) > 0:
        for index, match in found.items():
            if match.rank == 0 and match.column.name in ("date", "time"):
                name = "reported" if match.column.name == "date" else "reported_time"
                found[index] = replace(match, column=kind.column(name))
    if ranks:
        return
    has_time = any(match.column.name == "time" for match in found.values())
    for index, match in found.items():
        if match.column.name == "reported":
            found[index] = replace(match, column=kind.column("date"))
        elif match.column.name == "reported_time" and not has_time:
            found[index] = replace(match, column=kind.column("time"))


def _award(layout: Layout, column: Column, claimants: dict[int, Match]) -> None:
    """Gives the column to the best of the headings that name it. A tie or a doubt is left for the user."""
    headings = layout.headings
    clear = {index: match.rank for index, match in claimants.items() if not match.doubt}
    best = [index for index, rank in clear.items() if rank == min(clear.values()) or column.name in TAG_LISTS]
    if not clear:
        best = [index for index, match in claimants.items() if match.doubt == "open" or column.required]
    if len(best) > 1 and column.field == "text" and claimants[best[0]].rank > 0:
        best = [_own_description(layout.kind, headings, best)]
    if column.name in TAG_LISTS:
        layout.joined |= dict.fromkeys(best[1:], best[0]) if best else {}
    elif len(best) > 1 or (best and not clear):
        layout.rivals[column] = best
    if best:
        layout.matches[best[0]] = claimants[best[0]]
    for index in (index for index in claimants if index not in best):
        if column.field == "tag" and layout.asset is None and is_asset(headings[index]):
            layout.asset = index
        elif column.name == "date" and claimants[index].doubt and _can_take(layout, "planned"):
            layout.matches[index] = Match(layout.kind.column("planned"), rank=1)
        elif column.type in (Type.TEXT, Type.REFERENCE) or (
            layout.kind.name == "notifications" and column.type == Type.DATE
        ):
            layout.unknown.append(index)
        else:
            layout.passed_over[index] = column


def _can_take(layout: Layout, name: str) -> bool:
    is_taken = any(match.column.name == name for match in layout.matches.values())
    return not is_taken and any(column.name == name for column in layout.kind.readable)


def _pass_over_doubtful(layout: Layout, column: Column) -> None:
    """Leaves out a heading that only may be the column, where another says the same thing beyond doubt."""
    positions = layout.rivals.get(column, [])
    if positions and layout.matches[positions[0]].doubt:
        del layout.matches[positions[0]], layout.rivals[column]
        layout.passed_over |= dict.fromkeys(positions, column)


def _chosen(kind: Kind, heading: str, choice: str) -> Match | None:
    """Matches a heading to the column that the user chose. Its unit is the chosen one, else that in the heading."""
    match = match_heading(kind, choice)
    if match is None:
        return None
    name = match.column.name
    wanted = match.unit
    if wanted and choice == name:
        own = match_heading(kind, heading)
        if own and own.column.name in (name, INVERSES.get(name)) and (own.names_unit or own.column.name != name):
            match = own
        elif stated := next(units.splits(heading), None):
            _, unit, remark = stated
            is_inverse = unit is not None and unit.dimension == "time" and name in INVERSES
            target = INVERSES[name] if is_inverse else name
            if unit is None or is_inverse or unit.dimension == wanted.dimension or heading.endswith((")", "]")):
                match = match_heading(kind, f"{target} ({unit.name if unit else remark})") or match
    return replace(match, rank=CHOSEN, doubt="")


def _own_description(kind: Kind, headings: list[str], positions: list[int]) -> int:
    """Picks the notification's description among several, rather than the location's.

    In SAP a description stands after what it describes.
    """

    def distance(position: int) -> int:
        before = match_heading(kind, headings[position - 1]) if position else None
        described = before.column.field if before else ""
        return {"name": 0, "tag": 2}.get(described, 1)

    return min(positions, key=distance)
