"""The words that notifications are described with. Modes and methods outside these lists are kept as written."""

from django.db import models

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


def mode_label(code: str) -> str:
    return f"{code}: {FAILURE_MODES[code].lower()}" if code in FAILURE_MODES else code
