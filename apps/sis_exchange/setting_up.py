"""What a new facility needs for its first status, and how much of that is there."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sis_core.formatting import counted, listed
from sis_core.models import Facility
from sis_events.models import TestRecord
from sis_exchange.checking import Plan
from sis_exchange.kinds import KINDS
from sis_exchange.outcome import TallyJson
from sis_register.models import Element, Sif, Subsystem, Tag


class Need(NamedTuple):
    kind: str
    title: str
    usual_file: str
    without: str  # what follows if it is missing


class Progress(NamedTuple):
    need: Need
    stored: int
    in_files: int | None  # None: no file has such a table


NEEDS = (
    Need("sifs", "SIFs", "A SIF list with the required SIL or RRF", "Without them there is no status."),
    Need(
        "sif-elements",
        "Their tags and votings",
        "In the SIF list, or a table with a row for each tag",
        "Without them no SIF can be calculated.",
    ),
    Need("tags", "Instruments", "An instrument index with each tag's type", "Every tag of a SIF must be among them."),
    Need("groups", "Failure rates", "A sheet of DU rates by type", "Each type of instrument needs one."),
    Need(
        "tests",
        "Proof tests",
        "A test log, as a list or a matrix of tags and dates",
        "Without them every tag counts as untested, unless the settings say that test records are kept elsewhere.",
    ),
    Need(
        "notifications",
        "Notifications",
        "A list from SAP, Maximo or the like",
        "Without them failures are missed, and rates look better than they are.",
    ),
)


def is_set_up(facility: Facility) -> bool:
    """Says whether the facility has a SIF with tags, and so can have a status."""
    return Element.objects.filter(facility=facility).exists()


def progress_of(facility: Facility, tallies: Sequence[TallyJson] = ()) -> list[Progress]:
    """Gives each need with the number of records that are stored, and that an import's sound rows are about."""
    in_files = {each["kind"]: each["new"] + each["changed"] + each["unchanged"] for each in tallies}
    found = []
    for need in NEEDS:
        model = KINDS[need.kind].model
        stored = model.objects.filter(facility=facility).count()
        found.append(Progress(need, stored, in_files.get(need.kind)))
    return found


def gaps_after(plan: Plan) -> Iterator[str]:
    """Yields what single SIFs and tags will still lack once a plan without errors is written."""
    context = plan.context
    sifs = context.names(Sif).spellings
    built = {sif for sif, _ in context.names(Subsystem).spellings}
    if built and (bare := [name for key, name in sifs.items() if key not in built]):
        yield f"No tags, and so no figures, for {counted(len(bare), 'SIF')}: {listed(bare, 8)}."
    tested = set(context.stored(TestRecord).filter(kind="proof").values_list("tag__key", flat=True).distinct())
    if tests := plan.matchers.get(TestRecord):
        tested |= {tag for tag, kind, *_ in tests.new if kind == TestRecord.Kind.PROOF}
    if tested and (untested := [name for key, name in context.names(Tag).spellings.items() if key not in tested]):
        yield f"No proof test for {counted(len(untested), 'tag')}: {listed(untested, 8)}."
