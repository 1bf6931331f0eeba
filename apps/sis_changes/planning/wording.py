"""A plan in plain words."""

from sis_assessment.results import ConcernInBrief
from sis_changes.planning.results import PlannedGroup, PlanResult, Shortfall, Work
from sis_core.formatting import aligned, listed, number, one_line, percent, scientific


def held_by(row: PlannedGroup) -> str:
    """Says what keeps a group from a longer interval."""
    if row["binding_sifs"]:
        return listed(row["binding_sifs"], 3)
    reason = row["limited_by"]
    return reason[0].upper() + reason[1:]


def objections_to(row: PlannedGroup) -> list[ConcernInBrief]:
    """Gives the objections that a group's longer interval in the plan meets. Plans of 0.2.0 and earlier list none."""
    if row["months"] <= row["months_before"]:
        return []
    return [each for each in row.get("concerns", ()) if each["level"] == "objection"]


def shortfall(row: Shortfall) -> str:
    """Says how far a SIF that no plan satisfies is from its requirement, and what dominates it."""
    limit = f"its {row['judged_by']} is {scientific(row['at_shortest'])} against {scientific(row['requirement'])}"
    cause = (
        f"{percent(row['dominant_share'])} comes from {row['dominant_subsystem']} "
        f"({row['dominant_voting']}, {listed(row['dominant_groups'])})"
    )
    unproven = "" if row["proven"] else " Other intervals might meet it, but none were found that suit the other SIFs."
    return f"At the shortest intervals {limit}, and {cause}.{unproven}"


def plan_text(result: PlanResult) -> str:
    """Gives the plan as the command prints it."""

    def step(before: float, after: float) -> str:
        return f"{number(before, 1)} -> {number(after, 1)}"

    def tests(work: Work) -> str:
        return step(work["tests_per_year_before"], work["tests_per_year"])

    def cost(work: Work) -> str:
        return step(work["cost_per_year_before"], work["cost_per_year"])

    rows = [
        [row["group"], step(row["months_before"], row["months"]), tests(row), cost(row), row["advice"], held_by(row)]
        for row in result["groups"]
    ]
    headings = ["Group", "Months", "Tests a year", "Cost a year", "Advice", "Limited by"]
    total = ["All", "", tests(result), cost(result), "", ""]
    lines = [
        f"Test plan for {result['facility']} as of {result['as_of']}",
        "Proven to be the cheapest." if result["optimal"] else "Not proven to be the cheapest.",
        "",
        *aligned([headings, *rows, total], [False, True, True, True, False, False]),
    ]
    objected = [(row["group"], each["text"]) for row in result["groups"] for each in objections_to(row)]
    if objected:
        lines += ["", "Objections to the longer intervals, which a proposal must justify:"]
        lines += [f"  {group}: {text}" for group, text in objected]
    if result["infeasible"]:
        lines += ["", "No plan can satisfy these SIFs, so they were left out:"]
        lines += [f"  {row['sif']}: {shortfall(row)}" for row in result["infeasible"]]
    return "\n".join(map(one_line, lines))
