"""What a study says of a case beside its PFD: its spurious trips, and the warnings on it."""

from collections.abc import Sequence
from typing import NamedTuple

from sis_core import formatting
from sis_reliability import exact
from sis_reliability.exploring.paths import votings_in
from sis_reliability.followup import HOURS_PER_YEAR
from sis_reliability.model import Channel, Model, ModelError, Subsystem
from sis_reliability.model.layout import layout
from sis_studies.cases import caveats_in_words
from sis_studies.presenting.sheet import Table, Tile, figure


class Remarks(NamedTuple):
    """A case's name, its spurious trips per hour (None with no safe failures), and its warnings."""

    case: str
    spurious_trip_rate: float | None
    warnings: list[str]


def remarks_on(name: str, model: Model) -> Remarks:
    """Gives the remarks on the case with this name and model."""
    warnings = caveats_in_words(model)
    try:
        rate = exact.spurious_trip_rate(model)
    except ModelError:
        return Remarks(name, None, [*warnings, "The structure is too involved to give a spurious trip rate."])
    if rate is not None:
        whole = layout(model)
        placed = {number for gate in whole.gates for number in gate.devices()}
        if lacking := sum(not _can_trip(whole.devices[number].channel) for number in placed):
            warnings.append(
                f"The spurious trip rate may be too low: no safe failures are given for {lacking} of the "
                f"{len(placed)} devices."
            )
        if any(map(_trips_only_as_a_whole, model.subsystems)):
            warnings.append(
                "The spurious trip rate may be too low: in a nested voting whose members must all work, all must also "
                "fail safe to trip it. If one alone can, as with a valve and its solenoid, set “Votes to trip” to 1."
            )
    return Remarks(name, rate, warnings)


def _trips_only_as_a_whole(subsystem: Subsystem) -> bool:
    """Says whether a voting within the subsystem is a series that leaves `trip_votes` at its default."""
    nested = (voting for path, voting in votings_in(subsystem, ()) if path)
    return any(voting.m == voting.n > 1 and voting.trip_votes is None for voting in nested)


def has_safe_failures(model: Model) -> bool:
    """Says whether the model has a spurious trip rate."""
    return any(map(_can_trip, model.every_channel))


def trips_tile(rate: float) -> Tile:
    """Builds the tile of a spurious trip rate, which is given per hour."""
    yearly = rate * HOURS_PER_YEAR
    note = f"once in {figure(float(f'{1 / yearly:.3g}'))} years" if 1e-300 < yearly < 1 else f"{figure(yearly)} a year"
    return Tile("Spurious trips (/h)", formatting.scientific(rate), note)


def remarks_tables(cases: Sequence[Remarks]) -> list[Table]:
    """Gives a list with one table of the cases that have any remarks, or an empty list."""
    rows = [
        [each.case, each.spurious_trip_rate, " ".join(each.warnings)]
        for each in cases
        if each.spurious_trip_rate is not None or each.warnings
    ]
    columns = [("Case", "text"), ("Spurious trips (/h)", "scientific"), ("Warnings", "text")]
    return [Table("Spurious trips and warnings", columns, rows)] if rows else []


def _can_trip(channel: Channel) -> bool:
    return channel.spurious is not None or (channel.detected is not None and channel.detected.action == "trip")
