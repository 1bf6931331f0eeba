"""The assumptions and the checklist, after table 6 and section 5.8.4 of the SINTEF guideline (2023).

Each point is a statement that should be true. The keys are stored with answers, so they never change.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from sis_changes.models import Answer
from sis_changes.review import findings
from sis_changes.review.case import ANY, LONGER, SHORTER, Case
from sis_changes.situation import Figures

Point = dict[str, Any]

ASSUMED, EVERY = "What the calculation assumes", "Before any change"
MORE, LESS = "Before testing more often", "Before testing less often"


class Question(NamedTuple):
    key: str
    section: str
    statement: str
    remedy: str  # what to do if it is not true
    find: Callable[[Case, int, Figures], findings.Finding] | None = None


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
    ),
    Question("classified", ASSUMED, "Every notification has been reviewed.", "Review them first.", findings.classified),
    Question(
        "alike",
        ASSUMED,
        "The tags of each group do the same job and fail about equally often.",
        "Split the group, or treat the bad actors by themselves.",
        findings.alike,
    ),
    Question(
        "constant_rate",
        ASSUMED,
        "The failure rate neither rises nor falls with age.",
        "Look for early failures and for ageing, and deal with their causes.",
        findings.constant_rate,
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
        "experience", EVERY, "The period holds enough operating experience.", "Wait for more.", findings.experience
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


def points_for(case: Case) -> list[Point]:
    """Those that apply, each with what the records say. One group against it makes a point untrue."""
    points = []
    for question in QUESTIONS:
        if groups := case.groups_going(DIRECTIONS[question.section]):
            find = question.find or (lambda *given: findings.Finding(None))
            found = {figures["group"]: find(case, pk, figures) for pk, figures in groups.items()}
            verdicts = {finding.holds for finding in found.values()}
            ranked = sorted(found.items(), key=lambda each: [False, None, True].index(each[1].holds))
            points.append(
                {"key": question.key, "section": question.section, "statement": question.statement}
                | {
                    "remedy": question.remedy,
                    "holds": False if False in verdicts else None if None in verdicts else True,
                }
                | {"found": [f"{name}: {f.text}" if len(found) > 1 else f.text for name, f in ranked if f.text]}
            )
    return points


def answered(points: Iterable[Point], answers: Iterable[Answer]) -> list[Point]:
    """Each point with its answer, who gave it, and what it still lacks. Nobody can overrule the records."""
    given, rows = {answer.question: answer for answer in answers}, []
    for point in points:
        answer = given.get(point["key"]) or Answer()
        choice = answer.choice if point["holds"] is None else "yes" if point["holds"] else "no"
        lacks = "an answer" if not choice else "an explanation" if choice != "yes" and not answer.note.strip() else ""
        by = "the author" if point["holds"] is None else "the records"
        rows.append(point | {"answer": choice, "answered_by": by, "note": answer.note, "lacks": lacks})
    return rows


def gaps(rows: Iterable[Point]) -> list[str]:
    lacking = [f"“{row['statement']}” needs {row['lacks']}." for row in rows if row["lacks"]]
    more = f" So do {len(lacking) - 3} more points." if len(lacking) > 4 else ""
    return [f"The checklist is incomplete. {' '.join(lacking[:3] if more else lacking)}{more}"] if lacking else []
