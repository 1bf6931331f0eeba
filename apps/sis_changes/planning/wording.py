"""A plan in plain words."""

from typing import Any

from sis_assessment.results import ConcernInBrief
from sis_core.formatting import aligned, listed, number, one_line, percent, scientific


def held_by(row: dict[str, Any]) -> str:
    """What keeps a group from a longer interval."""
    reason: str = row["limited_by"]
    return listed(row["binding_sifs"], 3) or reason[0].upper() + reason[1:]


def objections_to(row: dict[str, Any]) -> list[ConcernInBrief]:
    """Those that a group's longer interval in the plan meets. Plans of 0.2.0 and earlier list none."""
    if row["months"] <= row["months_before"]:
        return []
    return [each for each in row.get("concerns", ()) if each["level"] == "objection"]


def shortfall(row: dict[str, Any]) -> str:
    limit = f"its {row['judged_by']} is {scientific(row['at_shortest'])} against {scientific(row['requirement'])}"
    cause = (
        f"{percent(row['dominant_share'])} comes from {row['dominant_subsystem']} "
        f"({row['dominant_voting']}, {listed(row['dominant_groups'])})"
    )
    unproven = "" if row["proven"] else " Other intervals might meet it, but none were found that suit the other SIFs."
    return f"At the shortest intervals {limit}, and {cause}.{unproven}"


def plan_text(result: dict[str, Any]) -> str:
    def step(row: dict[str, Any], key: str) -> str:
        return f"{number(row[f'{key}_before'], 1)} -> {number(row[key], 1)}"

    rows = [
        [
            row["group"],
            *(step(row, key) for key in ("months", "tests_per_year", "cost_per_year")),
            row["advice"],
            held_by(row),
        ]
        for row in result["groups"]
    ]
    headings = ["Group", "Months", "Tests a year", "Cost a year", "Advice", "Limited by"]
    total = ["All", "", step(result, "tests_per_year"), step(result, "cost_per_year"), "", ""]
    lines = [
        f"Test plan for {result['facility']} as of {result['as_of']}",
        "Proven to be the cheapest." if result["optimal"] else "Not proven to be the cheapest.",
        "",
        *aligned([headings, *rows, total], [False, True, True, True, False, False]),
    ]
    if objected := [(row["group"], each["text"]) for row in result["groups"] for each in objections_to(row)]:
        lines += ["", "Objections to the longer intervals, which a proposal must justify:"]
        lines += [f"  {group}: {text}" for group, text in objected]
    if result["infeasible"]:
        lines += ["", "No plan can satisfy these SIFs, so they were left out:"]
        lines += [f"  {row['sif']}: {shortfall(row)}" for row in result["infeasible"]]
    return "\n".join(map(one_line, lines))
