"""The words that notifications are described with. Modes and methods outside these lists are kept as written."""

import re

from django.db import models

from sis_core.models import natural_key

# ISO 14224's codes, with our own wording.
FAILURE_MODES = {
    "FTC": "Fails to close",
    "FTO": "Fails to open",
    "FTS": "Fails to start",
    "FTF": "Fails to function",
    "DOP": "Operates too slowly",
    "LCP": "Leaks when closed",
    "NOO": "No output",
    "LOO": "Low output",
    "HIO": "High output",
    "ERO": "Erratic output",
    "SPO": "Spurious operation",
    "AIR": "Abnormal reading",
    "ELP": "Process medium leaks out",
    "ELU": "Utility medium leaks out",
    "INL": "Internal leak",
    "PLU": "Plugged",
    "STD": "Structural damage",
    "SER": "Minor problem in service",
    "OTH": "Other",
    "UNK": "Unknown",
}


class Detection(models.TextChoices):
    TEST = "functional test", "Functional test"
    DEMAND = "on demand", "On demand"
    DIAGNOSTICS = "self-diagnostics", "Self-diagnostics"
    INSPECTION = "inspection", "Inspection or maintenance"
    CASUAL = "casual observation", "Casual observation"


class Classification(models.TextChoices):
    DU = "DU", "DU: dangerous undetected"
    DD = "DD", "DD: dangerous detected"
    SAFE = "safe", "Safe"
    DEGRADED = "degraded", "Degraded"
    NON_CRITICAL = "non-critical", "Non-critical"


DANGEROUS = frozenset({"DU", "DD"})


class Cause(models.TextChoices):
    RANDOM = "random", "Random hardware failure"
    SYSTEMATIC = "systematic", "Systematic"


class Effect(models.TextChoices):
    """What a failure mode does to the safety function of an equipment type."""

    DANGEROUS = "dangerous", "Dangerous"
    SAFE = "safe", "Safe"
    DEGRADED = "degraded", "Degraded"
    NON_CRITICAL = "non-critical", "Non-critical"
    UNKNOWN = "unknown", "No suggestion"


class Urgency(models.IntegerChoices):
    """The order of the review queue."""

    DU = 0, "Likely DU"
    DANGEROUS = 1, "DD, or in doubt"
    UNKNOWN = 2, "No suggestion"
    HARMLESS = 3, "Likely harmless"


def mode_label(code: str) -> str:
    return f"{code}: {FAILURE_MODES[code].lower()}" if code in FAILURE_MODES else code


# The usual words for a test's two results.
PASS_WORDS = "ok|p|good|success|successful|accepted|approved|bestanden|i.O.|bestått|godkjent|satisfactory"
FAIL_WORDS = "failure|f|nok|not ok|not passed|rejected|nicht bestanden|n.i.O.|ikke bestått|feilet|underkjent"
FAIL_WORDS += "|ikke godkjent|ikke ok|feil|not approved|not accepted|unsatisfactory|not satisfactory"
_PASSED = {"pass", "passed", *PASS_WORDS.casefold().split("|")}
_FAILED = ("fail", "failed", "fails", *FAIL_WORDS.casefold().split("|"))
_FAILING = re.compile(r"(failed|fails|not ok|nok)\b|fail(ure)?( to\b|\s*[:,.(]|\s+-)")


def says_passed(text: str) -> bool:
    """Says whether a text is just a word for a pass."""
    return natural_key(text) in _PASSED


def says_failed(text: str) -> bool:
    """Says whether a text is a word for a failure, or begins with one as “Failed to close” does."""
    if not text:
        return False
    words = natural_key(text)
    return words in _FAILED or bool(_FAILING.match(words))
