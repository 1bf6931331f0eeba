"""The views of the one list: a SIF's status, a group's warnings, data quality, and what stands against a change."""

from collections import defaultdict
from collections.abc import Iterable

from sis_assessment.concerns.kinds import KINDS, STATUSES, concern, link
from sis_assessment.results import Concern, ConcernInBrief, FindingRow, Link, Reason, Status
from sis_register.models import Group

# The kinds under Data quality, in the order of how much they matter.
FINDINGS = {
    "unreported": "Failed test without a notification",
    "structure": "SIF with missing data",
    "set-aside": "Failed test set aside",
    "factor": "Undocumented correction factor",
    "untested": "Never tested",
    "outside": "Event outside the service life",
    "uncounted": "Failure outside every period",
    "future": "Dated in the future",
    "detection": "DU without a detection method",
    "group-data": "Group with missing data",
    "srs": "SRS data not given",
}
MOST_APART = 10  # past this, a group's concerns of one code about its tags are listed as one

_FINDING_PLACES = {kind: place for place, kind in enumerate(FINDINGS)}
_CODE_PLACES = {code: place for place, code in enumerate(KINDS)}


def concern_order(each: Concern) -> tuple[int, str, str]:
    return _CODE_PLACES[each["code"]], each["subject"], each["text"]


def finding_order(row: FindingRow) -> tuple[int, str, str, int]:
    return _FINDING_PLACES[row["kind"]], row["subject"], row["text"], row["record_id"]


def worst_first(reasons: Iterable[Concern]) -> tuple[Status, list[Concern]]:
    """Gives the status that a SIF's reasons give it, and the reasons with the worst first.

    Tags that are down keep the order of their votes.
    """

    def place(reason: Concern) -> tuple[int, int]:
        status = _status_of(reason)
        among_equals = _CODE_PLACES[reason["code"]] if status == "attention" else 0
        return STATUSES.index(status), among_equals

    ordered = sorted(reasons, key=place)
    worst = _status_of(ordered[0]) if ordered else "ok"
    return worst, ordered


def as_reason(each: Concern) -> Reason:
    """Gives a concern as a SIF's figures hold it, without its links."""
    return {"code": each["code"], "status": _status_of(each), "text": each["text"]}


def warnings(concerns: Iterable[Concern]) -> list[str]:
    """Gives the texts of the concerns that are a group's warnings."""
    return [each["text"] for each in concerns if KINDS[each["code"]].warning]


def findings(concerns: Iterable[Concern]) -> list[FindingRow]:
    """Gives a row for each concern that is listed under Data quality."""
    rows: list[FindingRow] = []
    for each in concerns:
        kind = KINDS[each["code"]].finding
        if not kind:
            continue
        subject = each["records"][0]
        row: FindingRow = {
            "kind": kind,
            "subject": subject["label"],
            "page": subject["page"],
            "record_id": subject["id"],
            "text": each["text"],
            "group_id": each["group_id"],
            "sif_id": each["sif_id"],
            "settle": each["settle"],
        }
        rows.append(row)
    return rows


def by_code(concerns: Iterable[Concern]) -> dict[str, list[Concern]]:
    found = defaultdict(list)
    for each in concerns:
        found[each["code"]].append(each)
    return dict(found)


def in_brief(alike: list[Concern]) -> ConcernInBrief:
    """Sums up concerns with one code, as the first of them and how many there are."""
    first = alike[0]
    more = f" And {len(alike) - 1:,} more of this kind." if len(alike) > 1 else ""
    return {"code": first["code"], "level": first["level"], "text": first["text"] + more, "count": len(alike)}


def stops_and_objections(group: Group, concerns: Iterable[Concern]) -> list[Concern]:
    """Gives the stops and objections among a group's concerns.

    Many with one code become one, which leads to the list that has them all.
    """
    found = []
    standing = [each for each in concerns if each["level"] != "note"]
    for code, alike in by_code(standing).items():
        if len(alike) <= MOST_APART:
            found += alike
            continue
        text = f"{group} has {len(alike):,} of these. The first: {alike[0]['text']}"
        records = [link(group.name, "group", group.pk)]
        records += [each["records"][0] for each in alike[:MOST_APART]]
        joined = concern(code, text, records, _list_of_all(code, group.pk), group_id=group.pk)
        joined["against"] = sorted({pk for each in alike for pk in each["against"]})
        joined["subjects"] = sorted(each["subject"] for each in alike)
        found.append(joined)
    return found


def _status_of(each: Concern) -> Status:
    return each["status"] or "ok"


def _list_of_all(code: str, group_id: int) -> Link:
    """Gives the link to the page where all of a group's concerns with this code can be settled."""
    lists = {
        "failed-test": link("Explain each", "quality", kind="unreported", group=group_id),
        "unreviewed": link("Review them", "review_bulk", group=group_id),
        "overdue": link("Enter the tests", "tests_due", state="overdue", group=group_id),
        "deferred": link("Enter the tests", "tests_due", state="deferred", group=group_id),
        "unsigned-interval": link("Confirm them", "unsigned_changes"),
        "past-life": link("Replace them, or justify a longer useful life", "group_edit", group_id),
    }
    return lists.get(code) or link("See the tags", "tags", group=group_id)
