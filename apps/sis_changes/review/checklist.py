"""The assumptions and the checklist, after table 6 and section 5.8.4 of the SINTEF guideline (2023).

Each point is a statement that should be true. The keys are stored with answers, so they never change.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from sis_assessment.concerns.kinds import AGAINST_THE_RATE, link
from sis_assessment.results import Concern
from sis_changes.contents import AnsweredPoint, Point
from sis_changes.models import Answer
from sis_changes.review import findings
from sis_changes.review.case import ANY, LONGER, SHORTER, Case
from sis_changes.situation import Figures

# The sections.
ASSUMED = "What the calculation assumes"
EVERY = "Before any change"
MORE = "Before testing more often"
LESS = "Before testing less often"


class Question(NamedTuple):
    key: str
    section: str
    statement: str
    remedy: str  # what to do if it is not true
    find: Callable[[Case, int, Figures], findings.Finding] | None = None
    codes: tuple[str, ...] = ()  # of the concerns that make it untrue, whatever `find` would say


QUESTIONS = [
    Question(
        "exercised",
        ASSUMED,
        "Every tag whose time is counted was tested or activated in the period.",
        "Let the period run longer.",
        findings.exercised,
    ),
    Question(
        "reported",
        ASSUMED,
        "Every failure of this equipment has been reported.",
        "Go through work orders and shutdown reports for failures that got no notification.",
        findings.reported,
        ("failed-test",),
    ),
    Question(
        "classified",
        ASSUMED,
        "Every notification has been reviewed.",
        "Review them first.",
        findings.classified,
        ("unreviewed",),
    ),
    Question(
        "alike",
        ASSUMED,
        "The tags of each group do the same job and fail about equally often.",
        "Split the group, or treat the bad actors by themselves.",
        findings.alike,
        ("bad-actor",),
    ),
    Question(
        "constant_rate",
        ASSUMED,
        "The failure rate neither rises nor falls with age.",
        "Look for early failures and for ageing, and deal with their causes.",
        findings.constant_rate,
        AGAINST_THE_RATE,
    ),
    Question(
        "design_rate",
        ASSUMED,
        "The design rate comes from field experience with like equipment in like conditions.",
        "Use a rate that does, or gather more experience.",
    ),
    Question(
        "downtime",
        ASSUMED,
        "Tests and repairs take little time compared with the interval.",
        "Record the time out of service as standby, so that it is not counted.",
        findings.downtime,
    ),
    Question(
        "experience",
        EVERY,
        "The period holds enough operating experience.",
        "Wait for more.",
        findings.experience,
        ("insufficient",),
    ),
    Question(
        "still_valid",
        EVERY,
        "The records describe the equipment and the service that there will be from now on.",
        "Start a new period from the day that they changed.",
    ),
    Question(
        "vendor",
        EVERY,
        "The new interval agrees with the vendor's advice and with the reasons for it.",
        "Ask the vendor.",
        findings.vendor,
    ),
    Question(
        "random_causes",
        MORE,
        "The DU failures are not mostly systematic.",
        "Find and remove the cause: testing more often does not.",
        findings.random_causes,
    ),
    Question(
        "measures",
        MORE,
        "Measures already taken do not make the extra tests needless.",
        "Document the measures, and credit them in the review.",
        findings.measures,
    ),
    Question(
        "grouping",
        MORE,
        "The change covers the right tags: regrouping would not serve better.",
        "Propose the shorter interval for the outliers alone.",
        findings.bad_actors,
    ),
    Question(
        "test_harm",
        MORE,
        "The extra tests will not add failures through wear or mistakes.",
        "Weigh the wear in a study.",
    ),
    Question("resources", MORE, "There are people and time for the extra tests.", "Settle that with maintenance."),
    Question(
        "moderate",
        LESS,
        "The interval is at most doubled, and within the group's own limit.",
        "Take a smaller step.",
        findings.moderate,
        ("step", "outside-sifs"),
    ),
    Question(
        "degraded",
        LESS,
        "No degraded failure can grow into a DU failure before the next test.",
        "Analyse and repair them first.",
        findings.degraded,
    ),
    Question(
        "wear_out",
        LESS,
        "The equipment will not reach the end of its useful life before the next test.",
        "Keep the interval, or plan an overhaul.",
        codes=("past-life",),
    ),
    Question(
        "other_maintenance",
        LESS,
        "Inspection, lubrication and other work that goes with the test will still be done often enough.",
        "Give that work a schedule of its own.",
    ),
    Question(
        "side_effects",
        LESS,
        "Standing still for longer brings no sticking, deposits or drift.",
        "Exercise the equipment between tests. Shutdown valves are commonly moved at least once a year.",
    ),
]
DIRECTIONS = {ASSUMED: ANY, EVERY: ANY, MORE: SHORTER, LESS: LONGER}
# Where the records say no to one of these points and no concern says why, the point's key is the objection's code.
OBJECTION_TITLES = {
    "exercised": "No tag was exercised",
    "classified": "Earlier notification not reviewed",
    "alike": "Tags are not alike",
    "constant_rate": "Failure rate is not constant",
    "downtime": "Repairs take long",
    "experience": "Experience is not enough",
    "degraded": "Degraded failure not repaired",
}
MOST_QUOTED = 3  # concerns, for each group under a point


def points_for(case: Case, met: list[Concern]) -> tuple[list[Point], list[Concern]]:
    """Gives the points that apply as the records answer them, and an objection for each no that `met` lacks."""
    longer = case.groups_going(LONGER)
    points = []
    objections = []
    for question in QUESTIONS:
        found = {}  # by the group's name
        against = []
        for pk, figures in case.groups_going(DIRECTIONS[question.section]).items():
            name = figures["group"]
            if pk not in longer:
                found[name] = _before_shortening(question, case, pk)
                continue
            concerns = [each for each in met if each["code"] in question.codes and pk in each["against"]]
            if concerns:
                found[name] = findings.Finding(False, _quoted(concerns))
                against += concerns
                continue
            found[name] = _find(question, case, pk)
            if found[name].holds is False and question.key in OBJECTION_TITLES:
                objection = _objection(question, found[name], pk, name)
                objections.append(objection)
                against.append(objection)
        if found:
            points.append(_point(question, found, against))
    return points, objections


def _find(question: Question, case: Case, pk: int) -> findings.Finding:
    return question.find(case, pk, case.situation.groups[pk]) if question.find else findings.Finding(None)


def _before_shortening(question: Question, case: Case, pk: int) -> findings.Finding:
    """Gives what the records say about a point, for a group whose interval gets no longer.

    No concern hinders a shortening. But the records never say yes against one: the author must answer then.
    """
    finding = _find(question, case, pk)
    if finding.holds is False:
        return finding
    concerns = [each for each in case.assessed if each["code"] in question.codes and each["group_id"] == pk]
    return findings.Finding(None, _quoted(concerns)) if concerns else finding


def _quoted(concerns: list[Concern]) -> str:
    quoted = " ".join(each["text"] for each in concerns[:MOST_QUOTED])
    more = len(concerns) - MOST_QUOTED
    return f"{quoted} And {more:,} more." if more > 0 else quoted


def _objection(question: Question, finding: findings.Finding, pk: int, name: str) -> Concern:
    return Concern(
        code=question.key,
        level="objection",
        status=None,
        subject=name,
        text=f"{name}: {finding.text}",
        records=[link(name, "group", pk)],
        settle=link(question.remedy.removesuffix("."), "group", pk),
        group_id=pk,
        sif_id=None,
        against=[pk],
    )


def _point(question: Question, found: dict[str, findings.Finding], against: list[Concern]) -> Point:
    """Joins the groups' findings into one point, the worst first. One group against it makes it untrue."""
    worst_first = [False, None, True]
    names = sorted(found, key=lambda name: worst_first.index(found[name].holds))
    texts = []
    for name in names:
        if text := found[name].text:
            texts.append(f"{name}: {text}" if len(found) > 1 else text)
    return {
        "key": question.key,
        "section": question.section,
        "statement": question.statement,
        "remedy": question.remedy,
        "holds": found[names[0]].holds,
        "found": texts,
        "stops": sorted({each["code"] for each in against if each["level"] == "stop"}),
        "objections": sorted({each["code"] for each in against if each["level"] == "objection"}),
    }


def answered(
    points: Iterable[Point], answers: Iterable[Answer], justifications: Mapping[str, str]
) -> list[AnsweredPoint]:
    """Gives each point its answer, who gave it, and what it still lacks. Nobody can overrule the records.

    A point without a note of its own takes the justifications of its objections, which are given by code.
    """
    given = {answer.question: answer for answer in answers}
    rows: list[AnsweredPoint] = []
    for point in points:
        answer = given.get(point["key"]) or Answer()
        if point["holds"] is None:
            by = "the author"
            choice = answer.choice
        else:
            by = "the records"
            choice = "yes" if point["holds"] else "no"
        note = answer.note
        if not note.strip():
            texts = [justifications.get(code, "").strip() for code in point.get("objections", [])]
            note = "\n".join(text for text in texts if text)
        rows.append({**point, "answer": choice, "answered_by": by, "note": note, "lacks": _lacks(choice, note)})
    return rows


def _lacks(choice: str, note: str) -> str:
    if not choice:
        return "an answer"
    if choice != "yes" and not note:
        return "an explanation"
    return ""


def as_of_now(rows: Iterable[AnsweredPoint], points_now: Iterable[Point]) -> list[AnsweredPoint]:
    """Gives the answered checklist, with what the records said no to and no longer do marked as settled."""
    cleared = {point["key"]: point for point in points_now if point["holds"] is not False}
    current: list[AnsweredPoint] = []
    for row in rows:
        point = cleared.get(row["key"])
        if point and row["holds"] is False:
            found = ["Settled since it was submitted.", *point["found"]]
            # Where only a person could say yes, nobody has.
            answer = "yes" if point["holds"] else ""
            current.append({**row, **point, "found": found, "answer": answer})
        else:
            current.append(row)
    return current


def gaps(rows: Iterable[AnsweredPoint]) -> list[str]:
    """Gives one message that says what the checklist lacks, or none if it is complete."""
    lacking = [f"“{row['statement']}” needs {row['lacks']}." for row in rows if row["lacks"]]
    if not lacking:
        return []
    if len(lacking) > 4:
        lacking = [*lacking[:3], f"So do {len(lacking) - 3} more points."]
    return [f"The checklist is incomplete. {' '.join(lacking)}"]
