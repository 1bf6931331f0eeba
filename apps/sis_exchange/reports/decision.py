"""A signed decision as a document. All of it comes from the signed texts, and nothing from today's records."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from django.utils import timezone

from sis_changes import chain, selectors
from sis_changes.effects import VERDICTS, rates_in_words, readable, relative_change
from sis_changes.models import Answer, Proposal, SignedRecord
from sis_core.errors import Refusal
from sis_core.formatting import listed, number, scientific
from sis_core.models import Facility
from sis_exchange.reports import figures
from sis_exchange.reports.document import Block, Column, Document, Facts, Figure, Prose, Row, Table, figure
from sis_exchange.reports.follow_up import ASSUMPTIONS, MOST_CHARTED, facility_notices, footer

EFFECTS = (
    "A SIF's PFD is the exact time average of its model at the {rates} rates. Its mission time is "
    "that of the SRS, or else the fewest whole test cycles that cover 20 years. A month is 730 hours."
)
MOST_NAMED = 60
DECISION_RATE = "A decision rate is the 70 % upper value of the updated rate, made so that it is never below the mean."
CHECKING = (
    "Each signed record is a JSON text whose SHA-256 is its hash, and which holds the hash of the facility's record "
    "before it. “sisfollow verify --expect HASH” shows that this record and all before it are unaltered. The signature "
    "is the product's record that the user entered their password. It is not a certificate."
)


def decision(proposal: Proposal) -> Document:
    records = list(proposal.signed_records.all())
    if not records:
        raise Refusal(f"{proposal.reference} has not been signed, so there is no decision to report.")
    if any(chain.digest_of(record.text) != record.digest for record in records):
        raise Refusal(f"A signed record of {proposal.reference} has been altered. Run `sisfollow verify`.")
    signed, outcome = records[0].content, Proposal.State(records[-1].act).label
    notices = facility_notices(proposal.facility.made_up, any(group["all_tags_tested"] for group in signed["groups"]))
    if signed["self_approved"]:
        notices.append("Signed by its own author, which the facility allowed.")
    rates = rates_in_words(signed["groups"])
    methods = [*ASSUMPTIONS[:3], EFFECTS.format(rates=rates), *([DECISION_RATE] if rates == "decision" else [])]
    blocks: list[Block] = [
        *_hindrances(signed),
        _proposal(signed),
        Prose("Why it was proposed", signed["rationale"].splitlines()),
        _changes(signed),
        *map(_signature, records),
        Figure("Updated rates against design", figures.rates(signed["groups"][:MOST_CHARTED]), _cut(signed["groups"])),
        _groups(signed),
        *_effects(signed),
        _checklist(signed),
        Table(
            "Further evidence",
            [Column("Title", "title", share=1), Column("Summary", "summary", share=2), Column("File", "file", share=2)],
            [piece | {"file": _file(piece.get("document"))} for piece in signed["evidence"]],
            "The signed record holds each study in full, and the hash of each document.",
        ),
        *(_change_list(record) for record in records if record.act == Proposal.State.IMPLEMENTED),
        Table(
            "Inputs of each SIF",
            [Column("SIF", "sif"), Column(f"With the new intervals, at the {rates} rates", "inputs", share=1)],
            signed["effects"],
            most_printed=60,
        ),
        Prose("Methods and assumptions", [*methods, CHECKING]),
    ]
    subtitle = f"{signed['facility_name']} ({signed['facility']}). {outcome}"
    return Document(f"Decision {signed['proposal']}: {signed['title']}", subtitle, footer(), notices, blocks)


def decisions_until(facility: Facility, day: date) -> Table:
    """For the follow-up report: every record signed up to that day."""
    rows = [
        {"proposal": record.proposal.reference, "title": record.proposal.title, "act": record.get_act_display()}
        | {"by": _person(record.content["by"]), "at": _moment(record.at), "digest": record.digest}
        | {"effective": record.content.get("effective"), "independence": _independence(record)}
        for record in SignedRecord.objects.filter(facility=facility).select_related("proposal").iterator(20)
        if timezone.localdate(record.at) <= day
    ]
    columns = [
        Column("Proposal", "proposal"),
        Column("Title", "title", share=1),
        Column("Act", "act"),
        Column("By", "by"),
        Column("Independent check", "independence", share=1),
        Column("When", "at"),
        Column("In effect from", "effective"),
        Column("Hash", "digest", lambda digest: f"{digest[:16]}…"),
    ]
    latest = f"The latest record has the hash {rows[-1]['digest']}." if rows else ""
    return Table("Signed decisions", columns, rows, latest, "No decision had been signed by this date.")


def _independence(record: SignedRecord) -> str:
    """Says whether a second person made the decision. Implementing and withdrawing need none."""
    content = record.content
    if "self_approved" not in content:
        return "Not required for this act"
    if content["self_approved"]:
        return "None: the author signed their own proposal"
    return f"Yes: proposed by {_person(content['author'])}, signed by another"


def _person(person: Row) -> str:
    return f"{person['name']} ({person['username']})" if person["name"] else person["username"]


def _moment(moment: datetime | str) -> str:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def _hindrances(signed: Row) -> list[Block]:
    """Gives a block for each stop and objection. Blocks of facts come first in a workbook too."""
    if "stops" not in signed:
        earlier = f"sisfollow {signed['assessment']['software_version']} did not look for them."
        return [Prose("Stops and objections", [earlier])]
    blocks: list[Block] = [Facts(f"Stop: {stop['title']}", _concerns(stop)) for stop in signed["stops"]]
    for objection in signed["objections"]:
        attachment = objection["attachment"] or {}
        pairs = [*_concerns(objection), ("Justification", objection["justification"] or "None given")]
        if attachment.get("sha256"):
            pairs += [("Document", attachment["name"]), ("Its hash", attachment["sha256"])]
        else:
            pairs.append(("Study", attachment["title"]) if attachment else ("Study or document", "None attached"))
        pairs.append(("Accepted by", _person(objection["accepted_by"]) if objection["accepted_by"] else "Nobody"))
        blocks.append(Facts(f"Objection: {objection['title']}", pairs))
    said = [] if blocks else ["None stood against this change."]
    if signed.get("settled"):
        said.append(f"Settled between submission and signature: {'; '.join(signed['settled'])}.")
    return [*blocks, Prose("Stops and objections", said)] if said else blocks


def _concerns(hindrance: Row) -> list[tuple[str, str]]:
    texts = [each["text"] for each in hindrance["concerns"]]
    if more := hindrance["count"] - len(texts):
        texts.append(f"And {more:,} more.")
    if len(subjects := hindrance.get("subjects", [])) > len(hindrance["concerns"]):
        texts.append(f"In all it is about {listed(subjects, MOST_NAMED)}. The signed record names each.")
    return [("" if index else "The records show", text) for index, text in enumerate(texts)]


def _file(document: Row | None) -> str:
    return f"{document['name']}, {document['size']:,} bytes\nSHA-256 {document['sha256']}" if document else ""


def _proposal(signed: Row) -> Facts:
    basis, unmet = signed["assessment"], sum(point["answer"] == "no" for point in signed["checklist"])
    pairs = [
        ("Author", _person(signed["author"])),
        ("Submitted", _moment(signed["submitted_at"])),
        ("Assessment", f"As of {basis['as_of']}, by sisfollow {basis['software_version']}"),
        ("Calculated", _moment(basis["calculated_at"])),
        ("SIFs affected", len(signed["effects"])),
        ("Checklist points not met", f"{unmet} of {len(signed['checklist'])}"),
    ]
    return Facts("The proposal", pairs, across=2)


def _signature(record: SignedRecord) -> Facts:
    content = record.content
    backdated = ", which was in the past" if content.get("backdated") else ""
    pairs: Sequence[tuple[str, Any]] = [
        ("By", "; ".join(filter(None, [_person(content["by"]), content.get("confirmed_by")]))),
        ("When", f"{_moment(record.at)}, with sisfollow {content['software_version']}"),
        ("In effect from", content.get("effective") and content["effective"] + backdated),
        ("Changed since sign-off", listed(content.get("changed_since_sign_off", []), 10)),
        ("Objections since sign-off", " ".join(content.get("objections_since_sign_off", []))),
        ("Comment", content["comment"]),
        ("Its hash", record.digest),
        ("Previous hash", content["previous"] if record.sequence > 1 else None),
    ]
    return Facts(f"{record.get_act_display()}: signed record {record.sequence}", [pair for pair in pairs if pair[1]])


def _changes(signed: Row) -> Table:
    columns = [
        Column("Group", "group", share=1),
        Column("Tag", "tag", lambda tag: tag or "All that follow the group", share=1),
        figure("Tags", "tags"),
        figure("Interval before (months)", "months_before"),
        figure("New interval (months)", "months"),
        figure("Tests a year before", "tests_per_year_before"),
        figure("Tests a year after", "tests_per_year"),
        figure("Cost a year before", "cost_per_year_before"),
        figure("Cost a year after", "cost_per_year"),
    ]
    return Table("What changes", columns, signed["changes"])


def _groups(signed: Row) -> Table:
    """Leaves out the columns that the version which made the record did not have."""
    columns = [
        Column("Group", "group", share=1),
        Column("Period from", "period_start"),
        figure("Operating time (h)", "operating_hours", printed="exposure_hours" not in signed["groups"][0]),
        figure("Exposure (h)", "exposure_hours", lambda hours: number(hours, 0)),
        figure("DU failures", "du_failures"),
        figure("Of them presumed", "presumed_failures", printed=False),
        figure("Design rate (/h)", "design_rate", scientific),
        figure("Input rate (/h)", "input_rate", printed=False),
        figure("Cautious estimate (/h)", "cautious_rate", printed=False),
        figure("Updated rate (/h)", "rate", scientific),
        figure("70 % value (/h)", "rate_70", scientific, printed=rates_in_words(signed["groups"]) != "decision"),
        figure("Decision rate (/h)", "decision_rate", scientific),
        figure("PFD budget", "pfd_budget", scientific),
        figure("M1 limit (h)", "m1_hours", lambda hours: number(hours, 0)),
        figure("M2 limit (h)", "m2_hours", lambda hours: number(hours, 0)),
        figure("By the method (months)", "recommended_months"),
        Column("Advice", "advice", str.capitalize, printed=False),
    ]
    stored = [column for column in columns if all(column.key in group for group in signed["groups"])]
    return Table("What the records showed", stored, signed["groups"])


def _effects(signed: Row) -> list[Block]:
    values = ("before", "after", "requirement")
    columns = [
        Column("SIF", "sif", share=1),
        Column("Measure", "judged_by"),
        *(figure(key.capitalize(), key, printed=False) for key in values),
        *(Column(key.capitalize(), f"{key}_text", numeric=True, share=1, in_sheet=False) for key in values),
        figure("Change", "change", relative_change),
        Column("Rates", "rates", lambda rates: rates_in_words(signed["groups"], rates)),
        Column("Result", "result", share=2, tone=lambda row: VERDICTS[row["verdict"]][0]),
    ]
    rows = [readable(effect) | {"result": VERDICTS[effect["verdict"]][1]} for effect in signed["effects"]]
    counted = f" Both columns count what was approved in {listed(signed['counted'], 20)}." if signed["counted"] else ""
    table = Table("Effect on each SIF", columns, rows, f"The worst first.{counted}", "No SIF is affected.")
    charted = [row for row in rows if row["judged_by"] == "PFD" and row["after"]]
    drawing = figures.pfd(charted[:MOST_CHARTED], ("Before", "before"), ("After", "after"))
    return [Figure("PFD before and after", drawing, _cut(charted)), table] if charted else [table]


def _cut(rows: Sequence[Row]) -> str:
    return f"The first {MOST_CHARTED} of the {len(rows):,} in the table." if len(rows) > MOST_CHARTED else ""


def _checklist(signed: Row) -> Table:
    columns = [
        Column("Part", "section", printed=False),
        Column("Statement", "statement", share=3),
        Column("Answer", "word", tone=lambda row: {"yes": "ok", "no": "attention"}.get(row["answer"], "unknown")),
        Column("By", "answered_by"),
        Column("What the records said", "found", share=3),
        Column("The author's comment", "note", share=2),
    ]
    rows = [
        point
        | {"word": Answer.Choice(point["answer"]).label if point["answer"] else "", "found": "\n".join(point["found"])}
        for point in signed["checklist"]
    ]
    return Table(
        "Assumptions and checklist", columns, rows, "After table 6 and section 5.8.4 of SINTEF report 2023:00107."
    )


def _change_list(record: SignedRecord) -> Table:
    columns = [
        Column(heading, key, numeric="months" in key, share=int(key == "tag"))
        for key, heading in selectors.CHANGE_LIST.items()
    ]
    return Table("Change list", columns, selectors.change_list(record), most_printed=60)
