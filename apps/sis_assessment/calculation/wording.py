"""A group's results in plain words."""

from typing import Any

from sis_core.formatting import counted, hours, months, number, percent, scientific
from sis_reliability.followup import HOURS_PER_MONTH, Recommendation, Rule

RULE_NAMES = {
    Rule.METHOD: "The method's limit",
    Rule.SHORTEST: "Shortest allowed",
    Rule.DOUBLING: "At most doubled",
    Rule.MAXIMUM: "The group's maximum",
    Rule.INSUFFICIENT: "Too little experience",
    Rule.UNREVIEWED: "Unreviewed notifications",
    Rule.MEAN_HOLDS: "Mean rate within limit",
}


def rule_text(advice: Recommendation, figures: dict[str, Any]) -> str:
    limit = advice.m2_hours or advice.m1_hours
    allows = f"{advice.method} allows {hours(limit)} ({number(limit / HOURS_PER_MONTH, 1)} months)"
    waiting = counted(figures["unreviewed"], "unreviewed notification")
    stays = f"so the interval stays at {months(advice.months)}"
    return {
        Rule.METHOD: f"{allows}, which rounds down to {months(advice.months)}.",
        Rule.SHORTEST: f"{allows}, less than any allowed interval. Testing alone cannot make up for this rate.",
        Rule.DOUBLING: f"{allows}, but an interval is at most doubled in one step.",
        Rule.MAXIMUM: f"{allows}, but the group's longest interval is {months(figures['max_interval_months'])}.",
        Rule.INSUFFICIENT: f"{allows}, but this period has too little experience to rely on, {stays}.",
        Rule.UNREVIEWED: f"{allows}, but the period has {waiting}, {stays}.",
        Rule.MEAN_HOLDS: f"{allows} at the cautious 70 % rate, but the mean rate meets its limit, {stays}.",
    }[advice.rule]


def group_warnings(figures: dict[str, Any]) -> list[str]:
    def outside(name: str) -> dict[str, Any] | None:
        found: dict[str, Any] = figures["indicators"][name]
        return found if found["holds"] is False else None

    warnings = []
    if figures["rate_flag"] == "twice":
        warnings.append(
            f"The updated rate is {number(figures['rate_ratio'], 1)} times design: revisit the SIL verification."
        )
    elif figures["rate_flag"] == "half":
        warnings.append("The updated rate is half of design or less: check that failures are being reported.")
    elif outside("rate"):
        warnings.append("The updated rate is above the design rate.")
    if found := outside("failures"):
        warnings.append(f"{counted(found['value'], 'DU failure')}, where {number(found['limit'])} were expected.")
    if found := outside("pfd"):
        warnings.append(
            f"The group's PFD {scientific(found['value'])} is above its budget {scientific(found['limit'])}."
        )
    if found := outside("failure_fraction"):
        warnings.append(f"The failure fraction {percent(found['value'])} is above its limit {percent(found['limit'])}.")
    if found := outside("diagnostic_coverage"):
        warnings.append(
            f"Diagnostics found {percent(found['value'])} of dangerous failures, not {percent(found['limit'])}."
        )
    if found := outside("repair_hours"):
        warnings.append(f"Repairs took {hours(found['value'])} on average, not the assumed {hours(found['limit'])}.")
    if any(period["override_ignored"] for period in figures["periods"]):
        warnings.append("An overridden cautious estimate is not above its input rate, so the default is used instead.")
    return warnings
