"""Stops and objections as dossiers and signed records hold them: one for each code, with no database ids."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from sis_assessment.concerns import KINDS
from sis_assessment.results import Concern, Level, Link
from sis_changes.contents import Attachment, Hindrance, JustifiedObjection, KeptConcern, Objection
from sis_changes.models import Evidence, Justification
from sis_changes.review.checklist import OBJECTION_TITLES
from sis_core.formatting import listed

MOST_CONCERNS = 25  # kept in full for each code
MOST_RECORDS = 6  # of each concern
MOST_QUOTED = 2  # in a refusal
TITLES = {code: kind.title for code, kind in KINDS.items()} | OBJECTION_TITLES


def stops_among(concerns: Iterable[Concern]) -> list[Hindrance]:
    return [_kept(code, found) for code, found in _by_code(concerns, "stop").items()]


def objections_among(concerns: Iterable[Concern]) -> list[Objection]:
    objections: list[Objection] = []
    for code, found in _by_code(concerns, "objection").items():
        objections.append({**_kept(code, found), "subjects": _subjects(found)})
    return objections


def justified(objections: Iterable[Objection], given: Mapping[str, Justification]) -> list[JustifiedObjection]:
    """Gives each objection with the author's justification, and what that still lacks."""
    rows: list[JustifiedObjection] = []
    for objection in objections:
        justification = given.get(objection["code"]) or Justification()
        text = justification.text.strip()
        evidence = justification.evidence
        lacking = []
        if not text:
            lacking.append("a justification")
        if not evidence:
            lacking.append("a study or document")
        rows.append(
            {
                **objection,
                "justification": text,
                "attachment": _attachment(evidence) if evidence else None,
                "lacks": " and ".join(lacking),
                "accepted_by": None,
            }
        )
    return rows


def arisen_since(then: Iterable[Objection], concerns: Iterable[Concern]) -> list[str]:
    """Gives a sentence for each objection that names the concerns which it did not have then."""
    known = {(objection["code"], subject) for objection in then for subject in objection["subjects"]}
    sentences = []
    for code, found in _by_code(concerns, "objection").items():
        new = [subject for subject in _subjects(found) if (code, subject) not in known]
        if new:
            sentences.append(f"{TITLES[code]}: {listed(new)}.")
    return sentences


def refusals(stops: Sequence[Hindrance], objections: Sequence[JustifiedObjection], counted: Sequence[str]) -> list[str]:
    """Gives a sentence for each stop, and for each objection that lacks something."""
    also = f" This counts what was approved in {listed(list(counted))}." if counted else ""
    sentences = []
    for stop in stops:
        sentence = _in_words(stop)
        if stop["code"] == "requirement":
            sentence += also
        sentences.append(sentence)
    for objection in objections:
        if objection["lacks"]:
            sentences.append(f"The objection “{objection['title']}” needs {objection['lacks']}.")
    return sentences


def _subjects(concerns: Iterable[Concern]) -> list[str]:
    """Gives all that these concerns are about, sorted. One concern may stand for many."""
    subjects = set()
    for concern in concerns:
        subjects.update(concern.get("subjects", [concern["subject"]]))
    return sorted(subjects)


def _in_words(hindrance: Hindrance) -> str:
    quoted = " ".join(each["text"] for each in hindrance["concerns"][:MOST_QUOTED])
    more = hindrance["count"] - MOST_QUOTED
    rest = f" And {more:,} more." if more > 0 else ""
    return f"{hindrance['title']}: {quoted}{rest}"


def _by_code(concerns: Iterable[Concern], level: Level) -> dict[str, list[Concern]]:
    found = defaultdict(list)
    for each in concerns:
        if each["level"] == level:
            found[each["code"]].append(each)
    return {code: found[code] for code in sorted(found, key=list(TITLES).index)}


def _kept(code: str, concerns: list[Concern]) -> Hindrance:
    first = [
        KeptConcern(
            subject=each["subject"],
            text=each["text"],
            records=[_without_ids(record) for record in each["records"][:MOST_RECORDS]],
            settle=_without_ids(each["settle"]),
        )
        for each in concerns[:MOST_CONCERNS]
    ]
    return Hindrance(code=code, title=TITLES[code], count=len(concerns), concerns=first)


def _without_ids(link: Link) -> Link:
    return Link(label=link["label"], page=link["page"])


def _attachment(evidence: Evidence) -> Attachment:
    return Attachment(title=evidence.title, name=evidence.file_name or None, sha256=evidence.sha256 or None)
