"""Results in plain words."""

from sis_assessment.results import GroupFigures, Indicator
from sis_core.formatting import counted, hours, months, number, percent, scientific
from sis_events.failures import FAILED_TEST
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


IMPAIRMENTS = {"bypass": "Bypass", "DU": "DU failure", "DD": "DD failure", FAILED_TEST: "Failed test"}
NO_INTERVAL_HELPS = (
    "No interval meets the budget, since the failures that no test finds use it up. "
    "Only a better test or an overhaul helps."
)


def impairment_name(kind: str, presumed: bool) -> str:
    if not presumed:
        return IMPAIRMENTS[kind]
    return "Failed test, presumed DU" if kind == FAILED_TEST else f"Presumed {IMPAIRMENTS[kind]}"


def rule_text(advice: Recommendation, unreviewed: int, max_months: float | None) -> str:
    """Says in a sentence which rule decided the recommended interval."""
    limit = advice.m1_hours if advice.m2_hours is None else advice.m2_hours
    if not limit:
        return NO_INTERVAL_HELPS
    allows = f"{advice.method} allows {hours(limit)} ({number(limit / HOURS_PER_MONTH, 1)} months)"
    waiting = counted(unreviewed, "unreviewed notification")
    stays = f"so the interval stays at {months(advice.months)}"
    return {
        Rule.METHOD: f"{allows}, which rounds down to {months(advice.months)}.",
        Rule.SHORTEST: f"{allows}, less than any allowed interval. Testing alone cannot make up for this rate.",
        Rule.DOUBLING: f"{allows}, but an interval is at most doubled in one step.",
        Rule.MAXIMUM: f"{allows}, but the group's longest interval is {months(max_months)}.",
        Rule.INSUFFICIENT: f"{allows}, but this period has too little experience to rely on, {stays}.",
        Rule.UNREVIEWED: f"{allows}, but the period has {waiting}, {stays}.",
        Rule.MEAN_HOLDS: f"{allows} at the cautious decision rate, but the mean rate meets its limit, {stays}.",
    }[advice.rule]


def indicator_warnings(figures: GroupFigures) -> list[str]:
    """Gives a sentence on each indicator that is outside its limit."""

    def outside(name: str) -> Indicator | None:
        found = figures["indicators"][name]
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
        warnings.append(
            f"{counted(figures['du_failures'], 'DU failure')}, where {number(found['limit'])} were expected."
        )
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
    return warnings
