"""Each kind of concern, and what it does to a SIF's status and to a longer interval."""

from collections.abc import Sequence
from typing import NamedTuple

from sis_assessment.results import Concern, Level, Link, Status

# The codes that say that a group's failures speak against its updated rate.
AGAINST_THE_RATE = ("rising", "outweighed", "left-out")
STATUSES: tuple[Status, ...] = ("failed", "degraded", "attention", "ok")  # worst first


class Kind(NamedTuple):
    title: str
    level: Level = "note"
    status: Status | None = None  # a tag that is down gives its SIFs a worse one, as their votings say
    finding: str = ""  # its kind under Data quality, if it is listed there
    warning: bool = False  # it is one of its group's warnings


# In the order in which they are shown. Signed records hold the codes, so none is ever renamed.
KINDS = {
    "failed-test": Kind("Failed test not explained", "stop", finding="unreported"),
    "channel-absent": Kind("Tag not in service", "stop", "attention", finding="structure"),
    "requirement": Kind("Requirement missed", "stop", "attention"),
    "unreviewed": Kind("Notification not reviewed", "stop", "attention"),
    "not-calculated": Kind("Cannot be calculated", "stop", "attention", finding="structure"),
    "no-beta": Kind("No beta stated", "stop", "attention", finding="structure"),
    "unsigned-interval": Kind("Changed without sign-off", "stop", "attention"),
    "records-from": Kind("Start of the records not known", "stop", finding="group-data"),
    "step": Kind("Step too long", "stop"),
    "tied": Kind("Tested with another group", "stop"),
    "as-operated": Kind("Requirement missed as operated", "objection", "attention"),
    "overdue": Kind("Test overdue", "objection", "attention"),
    "deferred": Kind("Test deferred", "objection"),
    "demand-rate": Kind("Too many demands", "objection", "attention"),
    "common-cause": Kind("Common cause failure", "objection", "attention"),
    "rising": Kind("Failures are rising", "objection"),
    "outweighed": Kind("Failures outweighed by the input rate", "objection"),
    "left-out": Kind("Failures left out of the rate", "objection"),
    "past-life": Kind("Past its useful life", "objection", "attention"),
    "slowing": Kind("Valve is slowing", "objection", "attention"),
    "own-interval": Kind("A tag's own interval is too long", "objection", "attention"),
    "insufficient": Kind("Too little experience", "objection"),
    "bad-actor": Kind("Bad actor", "objection"),
    "outside-sifs": Kind("Tags in no SIF", "objection"),
    "bypassed": Kind("Bypassed", status="attention"),
    "overrun": Kind("Bypass past its allowed time", status="attention"),
    "failure": Kind("Dangerous failure not repaired", status="attention"),
    "not-in-service": Kind("In standby, or not yet in service", status="attention"),
    "architecture": Kind("Architecture allows a lower SIL", status="attention"),
    "indicator": Kind("Indicator outside its limit", warning=True),
    "override": Kind("Override not used as entered", warning=True),
    "structure": Kind("SIF with missing data", finding="structure"),
    "set-aside": Kind("Failed test set aside", finding="set-aside"),
    "factor": Kind("Undocumented correction factor", finding="factor"),
    "untested": Kind("Never tested", finding="untested"),
    "outside": Kind("Event outside the service life", finding="outside"),
    "uncounted": Kind("Failure outside every period", finding="uncounted"),
    "future": Kind("Dated in the future", finding="future"),
    "detection": Kind("DU without a detection method", finding="detection"),
    "group-data": Kind("Group with missing data", finding="group-data"),
    "srs": Kind("SRS data not given", finding="srs"),
}


def link(label: str, page: str, pk: int | None = None, **query: str | int) -> Link:
    """Builds a link to a facility's page, from the name of its route and the id and query that it takes."""
    made: Link = {"label": label, "page": page}
    if pk is not None:
        made["id"] = pk
    if query:
        made["query"] = query
    return made


def concern(
    code: str,
    text: str,
    records: Sequence[Link],
    settle: Link,
    *,
    group_id: int | None = None,
    sif_id: int | None = None,
    subject: str = "",
) -> Concern:
    """Builds a concern with its kind's level and status. Its subject is its first record, unless one is given."""
    kind = KINDS[code]
    return {
        "code": code,
        "level": kind.level,
        "status": kind.status,
        "subject": subject or records[0]["label"],
        "text": text,
        "records": list(records),
        "settle": settle,
        "group_id": group_id,
        "sif_id": sif_id,
        "against": [],
    }
