"""Stops and objections as dossiers and signed records hold them: one for each code, with no database ids."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict

from sis_assessment.concerns import KINDS
from sis_assessment.results import Concern, Level, Link
from sis_changes.models import Evidence, Justification
from sis_changes.review.checklist import OBJECTION_TITLES
from sis_core.formatting import listed

MOST_CONCERNS = 25  # kept in full for each code
MOST_RECORDS = 6  # of each concern
MOST_QUOTED = 2  # in a refusal
TITLES = {code: kind.title for code, kind in KINDS.items()} | OBJECTION_TITLES


class KeptConcern(TypedDict):
    """Its links have only a label and the name of their page."""

    subject: str
    text: str
    records: list[Link]
    settle: Link


class Hindrance(TypedDict):
    """All the concerns with one code. A stop is no more than this."""

    code: str
    title: str
    count: int
    concerns: list[KeptConcern]  # the first few


class Objection(Hindrance):
    subjects: list[str]  # of every one of its concerns: these are what a justification covers


class Attachment(TypedDict):
    """A study has no file: the signed record holds it in full."""

    title: str
    name: str | None
    sha256: str | None


class JustifiedObjection(Objection):
    justification: str
    attachment: Attachment | None
    lacks: str
    accepted_by: dict[str, str] | None


def stops_among(concerns: Iterable[Concern]) -> list[Hindrance]:
    return [_kept(code, found) for code, found in _by_code(concerns, "stop").items()]


def objections_among(concerns: Iterable[Concern]) -> list[Objection]:
    return [
        {**_kept(code, found), "subjects": sorted({subject for each in found for subject in _subjects(each)})}
        for code, found in _by_code(concerns, "objection").items()
    ]


def justified(objections: Iterable[Objection], given: Mapping[str, Justification]) -> list[JustifiedObjection]:
    """Gives each objection with the author's justification, and what that still lacks."""
    rows: list[JustifiedObjection] = []
    for objection in objections:
        justification = given.get(objection["code"]) or Justification()
        text, evidence = justification.text.strip(), justification.evidence
        needed = {"a justification": text, "a study or document": evidence}
        rows.append(
            {
                **objection,
                "justification": text,
                "attachment": _attachment(evidence) if evidence else None,
                "lacks": " and ".join(what for what, there in needed.items() if not there),
                "accepted_by": None,
            }
        )
    return rows


def arisen_since(then: Iterable[Objection], concerns: Iterable[Concern]) -> list[str]:
    """Gives a sentence for each objection that names the concerns which it did not have then."""
    known = {(objection["code"], subject) for objection in then for subject in objection["subjects"]}
    sentences = []
    for code, found in _by_code(concerns, "objection").items():
        if new := sorted({name for each in found for name in _subjects(each) if (code, name) not in known}):
            sentences.append(f"{TITLES[code]}: {listed(new)}.")
    return sentences


def refusals(stops: Sequence[Hindrance], objections: Sequence[JustifiedObjection], counted: Sequence[str]) -> list[str]:
    """Gives a sentence for each stop, and for each objection that lacks something."""
    also = f" This counts what was approved in {listed(list(counted))}." if counted else ""
    stopped = [_in_words(stop) + (also if stop["code"] == "requirement" else "") for stop in stops]
    return stopped + [f"The objection “{each['title']}” needs {each['lacks']}." for each in objections if each["lacks"]]


def _subjects(concern: Concern) -> list[str]:
    return concern.get("subjects", [concern["subject"]])


def _in_words(hindrance: Hindrance) -> str:
    quoted = " ".join(each["text"] for each in hindrance["concerns"][:MOST_QUOTED])
    more = hindrance["count"] - MOST_QUOTED
    return f"{hindrance['title']}: {quoted}" + (f" And {more:,} more." if more > 0 else "")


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
