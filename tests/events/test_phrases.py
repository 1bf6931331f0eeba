"""The phrase rules. The texts in model-labelled.csv are made up, and the rules were tuned on them."""

import csv
import random

import pytest

from sis_events.suggestions.phrases import MOST_READ, quoted, read
from tests.support import DATA

VALVE, SENSOR = "shutdown valve", "pressure transmitter"
with (DATA / "texts" / "model-labelled.csv").open(encoding="utf-8") as file:
    TEXTS = [(row["text"], row["equipment_type"], row["class"]) for row in csv.DictReader(file)]
HARMLESS = ("safe", "degraded", "non-critical")


def test_most_texts_get_their_class_and_no_du_failure_another():
    given = [(label, got) for text, kind, label in TEXTS if (got := read(text, kind).classification)]
    assert len(given) >= 0.8 * len(TEXTS)
    assert sum(label == got for label, got in given) >= 0.95 * len(given)
    assert {got for label, got in given if label == "DU"} == {"DU"}


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("vlv stuck at 40% during ESD test", VALVE, ("DU", "FTC", "functional test")),
        ("Ventilen stengte ikke ved nedstengning", "nødavstengningsventil", ("DU", "FTC", "on demand")),
        ("did not open", VALVE, ("safe", "FTO", "")),
        ("did not open", "BDV", ("DU", "FTO", "")),
        ("closed in 1 min, limit 45 s", VALVE, ("DU", "DOP", "")),
        ("closed in 40 s, limit 45 s", VALVE, ("degraded", "DOP", "")),
        ("hydraulikklekkasje", VALVE, ("degraded", "ELU", "")),
        ("LCD faded, output OK", SENSOR, ("non-critical", "SER", "")),
        ("Tx fault 3.6mA", SENSOR, ("DD", "NOO", "self-diagnostics")),
        ("readign frozn, no alarm", SENSOR, ("DU", "NOO", "")),
        ("Label missing, no seat leak found", VALVE, ("non-critical", "SER", "")),
        ("No closed feedback", VALVE, ("", "", "")),
        ("No closed feedback, confirmed closed locally", VALVE, ("non-critical", "SER", "")),
        ("No closed feedback. Lubricated, closes OK", VALVE, ("", "", "")),
        ("xmtr fault alarm", "", ("DD", "NOO", "self-diagnostics")),
        ("", VALVE, ("", "", "")),
    ],
)
def test_class_mode_and_detection(text, kind, expected):
    assert read(text, kind)[:3] == expected


def test_a_fault_that_a_test_found_is_not_detected():
    assert read("sensor fault alarm", SENSOR).classification == "DD"
    assert read("sensor fault alarm", SENSOR, "functional test").classification == "DU"


def test_it_gives_the_words_as_they_were_typed():
    text = "Ventil STENGTE ikke, årsak ukjent"
    assert quoted(text, read(text, VALVE).spans) == ["STENGTE ikke"]


def test_what_was_not_read_may_be_dangerous():
    assert read("Label missing." + " " * MOST_READ + "Stuck.", VALVE).classification == ""


def test_a_harmless_remark_beside_a_du_failure_does_not_hide_it():
    chance = random.Random(1)
    failures = [(text, kind) for text, kind, label in TEXTS if label == "DU"]
    remarks = ["Tag plate missing", "Paint flaking", "small air leak", "Repaired, tested OK", "Skilt mangler"]
    for text, kind in failures:
        for remark in chance.sample(remarks, 2):
            for joined in (f"{text}. {remark}", f"{remark}\n{text}"):
                if read(text, kind).danger or read(text, kind).doubt:
                    assert read(joined, kind).classification not in HARMLESS, joined
