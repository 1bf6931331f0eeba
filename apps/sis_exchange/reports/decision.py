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
    """Builds the document of a signed proposal. It refuses one that is unsigned, or whose records were altered."""
    records = list(proposal.signed_records.all())
    if not records:
        raise Refusal(f"{proposal.reference} has not been signed, so there is no decision to report.")
    if any(chain.digest_of(record.text) != record.digest for record in records):
        raise Refusal(f"A signed record of {proposal.reference} has been altered. Run `sisfollow verify`.")
    signed: Row = records[0].content
    groups = signed["groups"]
    outcome = Proposal.State(records[-1].act).label
    all_tags_tested = any(group["all_tags_tested"] for group in groups)
    notices = facility_notices(proposal.facility.made_up, all_tags_tested)
    if signed["self_approved"]:
        notices.append("Signed by its own author, which the facility allowed.")
    rates = rates_in_words(groups)
    blocks: list[Block] = [
        *_hindrances(signed),
        _proposal(signed),
        Prose("Why it was proposed", signed["rationale"].splitlines()),
        _changes(signed),
        *map(_signature, records),
        Figure("Updated rates against design", figures.rates(groups[:MOST_CHARTED]), _cut(groups)),
        _groups(signed),
        *_effects(signed),
        _checklist(signed),
        _evidence(signed),
        *(_change_list(record) for record in records if record.act == Proposal.State.IMPLEMENTED),
        _inputs(signed, rates),
        _methods(rates),
    ]
    return Document(
        title=f"Decision {signed['proposal']}: {signed['title']}",
        subtitle=f"{signed['facility_name']} ({signed['facility']}). {outcome}",
        footer=footer(),
        notices=notices,
        blocks=blocks,
    )


def decisions_until(facility: Facility, day: date) -> Table:
    """Builds the follow-up report's table of every record signed up to that day."""
    records = SignedRecord.objects.filter(facility=facility).select_related("proposal")
    rows = [_decision_row(record) for record in records.iterator(20) if timezone.localdate(record.at) <= day]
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
    return Table("Signed decisions", columns, rows, latest, empty="No decision had been signed by this date.")


def _decision_row(record: SignedRecord) -> Row:
    content: Row = record.content
    return {
        "proposal": record.proposal.reference,
        "title": record.proposal.title,
        "act": record.get_act_display(),
        "by": _person(content["by"]),
        "at": _moment(record.at),
        "digest": record.digest,
        "effective": content.get("effective"),
        "independence": _independence(record),
    }


def _independence(record: SignedRecord) -> str:
    """Says whether a second person made the decision. Implementing and withdrawing need none."""
    content: Row = record.content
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
    blocks += [_objection(objection) for objection in signed["objections"]]
    said = [] if blocks else ["None stood against this change."]
    if signed.get("settled"):
        said.append(f"Settled between submission and signature: {'; '.join(signed['settled'])}.")
    if said:
        blocks.append(Prose("Stops and objections", said))
    return blocks


def _objection(objection: Row) -> Facts:
    pairs = _concerns(objection)
    pairs.append(("Justification", objection["justification"] or "None given"))
    attachment = objection["attachment"]
    if not attachment:
        pairs.append(("Study or document", "None attached"))
    elif attachment.get("sha256"):
        pairs += [("Document", attachment["name"]), ("Its hash", attachment["sha256"])]
    else:
        pairs.append(("Study", attachment["title"]))
    accepted_by = objection["accepted_by"]
    pairs.append(("Accepted by", _person(accepted_by) if accepted_by else "Nobody"))
    return Facts(f"Objection: {objection['title']}", pairs)


def _concerns(hindrance: Row) -> list[tuple[str, str]]:
    """Gives the texts behind a stop or an objection as pairs, of which only the first has a label."""
    texts = [each["text"] for each in hindrance["concerns"]]
    if more := hindrance["count"] - len(texts):
        texts.append(f"And {more:,} more.")
    subjects = hindrance.get("subjects", [])
    if len(subjects) > len(hindrance["concerns"]):
        texts.append(f"In all it is about {listed(subjects, MOST_NAMED)}. The signed record names each.")
    return [("" if index else "The records show", text) for index, text in enumerate(texts)]


def _evidence(signed: Row) -> Table:
    columns = [
        Column("Title", "title", share=1),
        Column("Summary", "summary", share=2),
        Column("File", "file", share=2),
    ]
    rows = [{**piece, "file": _file(piece.get("document"))} for piece in signed["evidence"]]
    note = "The signed record holds each study in full, and the hash of each document."
    return Table("Further evidence", columns, rows, note)


def _inputs(signed: Row, rates: str) -> Table:
    columns = [Column("SIF", "sif"), Column(f"With the new intervals, at the {rates} rates", "inputs", share=1)]
    return Table("Inputs of each SIF", columns, signed["effects"], most_printed=60)


def _methods(rates: str) -> Prose:
    paragraphs = [*ASSUMPTIONS[:3], EFFECTS.format(rates=rates)]
    if rates == "decision":
        paragraphs.append(DECISION_RATE)
    paragraphs.append(CHECKING)
    return Prose("Methods and assumptions", paragraphs)


def _file(document: Row | None) -> str:
    return f"{document['name']}, {document['size']:,} bytes\nSHA-256 {document['sha256']}" if document else ""


def _proposal(signed: Row) -> Facts:
    basis = signed["assessment"]
    unmet = sum(point["answer"] == "no" for point in signed["checklist"])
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
    content: Row = record.content
    effective = content.get("effective")
    if effective and content.get("backdated"):
        effective += ", which was in the past"
    pairs: Sequence[tuple[str, Any]] = [
        ("By", "; ".join(filter(None, [_person(content["by"]), content.get("confirmed_by")]))),
        ("When", f"{_moment(record.at)}, with sisfollow {content['software_version']}"),
        ("In effect from", effective),
        ("Changed since sign-off", listed(content.get("changed_since_sign_off", []), 10)),
        ("Objections since sign-off", " ".join(content.get("objections_since_sign_off", []))),
        ("Comment", content["comment"]),
        ("Its hash", record.digest),
        ("Previous hash", content["previous"] if record.sequence > 1 else None),
    ]
    filled = [(label, value) for label, value in pairs if value]
    return Facts(f"{record.get_act_display()}: signed record {record.sequence}", filled)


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
    """Builds the table of the groups' figures, without the columns that the record's version did not have."""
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
    rows: list[Row] = [{**readable(effect), "result": VERDICTS[effect["verdict"]][1]} for effect in signed["effects"]]
    note = "The worst first."
    if signed["counted"]:
        note += f" Both columns count what was approved in {listed(signed['counted'], 20)}."
    table = Table("Effect on each SIF", columns, rows, note, empty="No SIF is affected.")
    charted = [row for row in rows if row["judged_by"] == "PFD" and row["after"]]
    if not charted:
        return [table]
    drawing = figures.pfd(charted[:MOST_CHARTED], ("Before", "before"), ("After", "after"))
    return [Figure("PFD before and after", drawing, _cut(charted)), table]


def _cut(rows: Sequence[Row]) -> str:
    """Gives the note for a chart that cannot show all the rows, and else nothing."""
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
    rows = []
    for point in signed["checklist"]:
        word = Answer.Choice(point["answer"]).label if point["answer"] else ""
        rows.append({**point, "word": word, "found": "\n".join(point["found"])})
    note = "After table 6 and section 5.8.4 of SINTEF report 2023:00107."
    return Table("Assumptions and checklist", columns, rows, note)


def _change_list(record: SignedRecord) -> Table:
    columns = [
        Column(heading, key, numeric="months" in key, share=1 if key == "tag" else 0)
        for key, heading in selectors.CHANGE_LIST.items()
    ]
    return Table("Change list", columns, selectors.change_list(record), most_printed=60)
