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
    """The status that a SIF's reasons give it, and those in order. Tags that are down keep the order of their votes."""

    def place(reason: Concern) -> tuple[int, int]:
        severity = STATUSES.index(reason["status"] or "ok")
        return severity, _CODE_PLACES[reason["code"]] if reason["status"] == "attention" else 0

    ordered = sorted(reasons, key=place)
    return (ordered[0]["status"] or "ok") if ordered else "ok", ordered


def as_reason(each: Concern) -> Reason:
    return {"code": each["code"], "status": each["status"] or "ok", "text": each["text"]}


def warnings(concerns: Iterable[Concern]) -> list[str]:
    return [each["text"] for each in concerns if KINDS[each["code"]].warning]


def findings(concerns: Iterable[Concern]) -> list[FindingRow]:
    return [
        {
            "kind": kind,
            "subject": each["records"][0]["label"],
            "page": each["records"][0]["page"],
            "record_id": each["records"][0]["id"],
            "text": each["text"],
            "group_id": each["group_id"],
            "sif_id": each["sif_id"],
            "settle": each["settle"],
        }
        for each in concerns
        if (kind := KINDS[each["code"]].finding)
    ]


def by_code(concerns: Iterable[Concern]) -> dict[str, list[Concern]]:
    found = defaultdict(list)
    for each in concerns:
        found[each["code"]].append(each)
    return dict(found)


def in_brief(alike: list[Concern]) -> ConcernInBrief:
    """Concerns with one code, as the first of them and how many there are."""
    first = alike[0]
    more = f" And {len(alike) - 1:,} more of this kind." if len(alike) > 1 else ""
    return {"code": first["code"], "level": first["level"], "text": first["text"] + more, "count": len(alike)}


def stops_and_objections(group: Group, concerns: Iterable[Concern]) -> list[Concern]:
    """Those among a group's concerns. Many with one code become one, which leads to the list that has them all."""
    found = []
    for code, alike in by_code(each for each in concerns if each["level"] != "note").items():
        if len(alike) <= MOST_APART:
            found += alike
            continue
        text = f"{group} has {len(alike):,} of these. The first: {alike[0]['text']}"
        records = [link(group.name, "group", group.pk), *(each["records"][0] for each in alike[:MOST_APART])]
        joined = concern(code, text, records, _list_of_all(code, group.pk), group_id=group.pk)
        joined["against"] = sorted(set().union(*(each["against"] for each in alike)))
        joined["subjects"] = sorted(each["subject"] for each in alike)
        found.append(joined)
    return found


def _list_of_all(code: str, group_id: int) -> Link:
    lists = {
        "failed-test": link("Explain each", "quality", kind="unreported", group=group_id),
        "unreviewed": link("Review them", "review_bulk", group=group_id),
        "overdue": link("Enter the tests", "tests_due", state="overdue", group=group_id),
        "unsigned-interval": link("Confirm them", "unsigned_changes"),
        "past-life": link("Replace them, or justify a longer useful life", "group_edit", group_id),
    }
    return lists.get(code) or link("See the tags", "tags", group=group_id)
