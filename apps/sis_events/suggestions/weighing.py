"""One suggestion for a text, from the phrase rules and what was learnt. To miss a DU failure is the worst error."""

import re
from typing import NamedTuple

from sis_events.suggestions.model import Guess, Model
from sis_events.suggestions.phrases import MOST_READ, Reading, Span, merged, read
from sis_events.suggestions.words import is_known
from sis_events.vocabulary import DANGEROUS, FAILURE_MODES, Classification, Detection

# The heads of a model.
CLASS, MODE, DETECTION = "classification", "failure_mode", "detection"
# What a suggestion went by.
BY_CODE, BY_PHRASES, BY_REVIEWS = "code", "phrases", "reviews"

LIKELY = 0.6  # is enough for DU, where the phrase rules say nothing
SURE = 0.8  # is needed for any other class
COST_OF_MISSED_DU = 20  # in other errors
DU_RULES_OUT = 0.25  # a chance of DU at which the phrase rules' harmless class is withheld
SEEN_FOR_DU = 0.5  # the share of a text's words that the reviews must have held
SEEN_FOR_OTHERS = 0.8
PAIRS_SEEN = 0.7  # the share of its pairs of words, for the reviews to overrule the phrase rules
_MEASUREMENT = re.compile(r"\d\s*(%|(s|se[ck]\w*|min\w*|ma|bar\w*|psi\w*|ppm|lel)\b)", re.IGNORECASE)


class Advice(NamedTuple):
    classification: str = ""  # empty: none
    failure_mode: str = ""
    detection: str = ""
    reason: str = ""
    source: str = ""
    spans: tuple[Span, ...] = ()  # the words that it went by, or that left it in doubt
    danger: bool = False  # something speaks for a dangerous failure


def weigh(text: str, equipment_type: str, detection: str = "", model: Model | None = None) -> Advice:
    """Gives the suggestion for a text. `detection` is the method that is on record, if any."""
    reading = read(text, equipment_type, detection)
    by_phrases = _by_phrases(reading, text)
    if model is None or reading.classification == Classification.DU:
        return by_phrases
    guess = Guess(model, text[:MOST_READ], equipment_type)
    chances = guess.chances(CLASS)
    if not chances or guess.share_seen() < SEEN_FOR_DU:
        return by_phrases
    if reading.classification and not _knows_better(guess, chances):
        return by_phrases
    chance_of_du = chances.get(Classification.DU, 0)
    needed = SURE if reading.classification else LIKELY
    if chance_of_du >= needed and detection != Detection.DIAGNOSTICS:
        return _by_reviews(guess, Classification.DU.value, reading)
    label, chance = next(iter(chances.items()))
    is_sure = chance >= max(SURE, COST_OF_MISSED_DU * chance_of_du)
    if is_sure and label != reading.classification and _may_be(label, guess, reading, detection):
        return _by_reviews(guess, label, reading)
    if reading.classification and chance_of_du >= DU_RULES_OUT:
        return Advice(reason="Some reviewed notifications with these words were DU failures.", danger=True)
    return by_phrases


def _knows_better(guess: Guess, chances: dict[str, float]) -> bool:
    """Says whether the reviews have held much the same text, or see danger in a word that the rules do not know."""
    if guess.share_of_pairs_seen() >= PAIRS_SEEN:
        return True
    for_du = guess.telling_words(CLASS, Classification.DU) if Classification.DU in chances else []
    return any(not is_known(word.term) and guess.has_seen([(word.start, word.end)]) for word in for_du)


def _may_be(label: str, guess: Guess, reading: Reading, detection: str) -> bool:
    """Says whether the reviews know the text well enough to call it something other than DU."""
    if guess.share_seen() < SEEN_FOR_OTHERS or label == Classification.DU:
        return False
    if label == Classification.DD and detection not in ("", Detection.DIAGNOSTICS):
        return False
    if reading.danger:
        return False
    if not reading.doubt:
        return True
    # A model cannot tell a figure within its limit from one beyond it.
    return bool(reading.spans) and guess.has_seen(reading.spans) and not _MEASUREMENT.search(guess.text)


def _by_phrases(reading: Reading, text: str) -> Advice:
    if not reading.classification:
        return Advice("", reading.failure_mode, "", _why_not(reading, text), "", reading.spans, reading.danger)
    what = f"The text speaks of {reading.failure_mode} ({FAILURE_MODES[reading.failure_mode].lower()})"
    effects: dict[str, str] = {
        Classification.DU: "which is dangerous here, and nothing shows that diagnostics found it",
        Classification.DD: "which is dangerous here, and diagnostics found it",
        Classification.SAFE: "which does not keep it from reaching the safe state",
        Classification.DEGRADED: "which reduces the function, but leaves it intact",
        Classification.NON_CRITICAL: "which does not affect the safety function",
    }
    return Advice(
        classification=reading.classification,
        failure_mode=reading.failure_mode,
        detection=reading.detection,
        reason=f"{what}, {effects[reading.classification]}.",
        source=BY_PHRASES,
        spans=reading.spans,
        danger=reading.danger,
    )


def _why_not(reading: Reading, text: str) -> str:
    if not text.strip():
        return "It has no text."
    if len(text) > MOST_READ:
        return f"Only the first {MOST_READ:,} characters were read, and they show no DU failure."
    if reading.doubt:
        return "The text leaves open whether the safety function works."
    return "The text has no phrase that the rules know."


def _by_reviews(guess: Guess, label: str, reading: Reading) -> Advice:
    def sure_of(head: str) -> str:
        return next((value for value, chance in guess.chances(head).items() if chance >= SURE), "")

    detection = reading.detection or sure_of(DETECTION)
    if label == Classification.DD:
        detection = Detection.DIAGNOSTICS.value
    elif label == Classification.DU and detection == Detection.DIAGNOSTICS:
        detection = ""
    return Advice(
        classification=label,
        failure_mode=sure_of(MODE),
        detection=detection,
        reason=f"This facility has reviewed notifications with these words as {label}.",
        source=BY_REVIEWS,
        spans=merged((word.start, word.end) for word in guess.telling_words(CLASS, label)),
        danger=label in DANGEROUS,
    )
