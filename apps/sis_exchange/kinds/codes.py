"""The usual other words for code values. They are matched by their letters and digits alone."""

import re
from functools import cache
from typing import Any

from sis_core.tables.body import heading_key
from sis_events.vocabulary import FAIL_WORDS, FAILURE_MODES, PASS_WORDS, Detection
from sis_exchange.kinds.columns import Column, Type

Code = str | int | bool  # a value as it is stored

# By the value that is stored. A column takes the entries for its own values.
SYNONYMS: dict[Code, str] = {
    "pass": PASS_WORDS,
    "fail": FAIL_WORDS,
    "proof": "full|full test|full stroke|full stroke test|fst|function test|functional test|proof testing"
    "|funksjonstest|fulltest|fullslag|fullslagstest",
    "partial": "partial stroke|partial stroke test|pst|pvst|delslag|delslagstest|deltest|delvis|partiell",
    "real": "genuine|actual|process demand|reell|ekte",
    "spurious": "false|false trip|nuisance trip|spurious trip|utilsiktet|falsk",
    "planned": "planned shutdown|scheduled|planlagt",
    "replaced": "replacement|new|byttet|skiftet|utskiftet",
    "overhauled": "overhaul|refurbished|overhalt|overhaling",
    "DU": "dangerous undetected|farlig udetektert",
    "DD": "dangerous detected|farlig detektert",
    "safe": "s|su|sd|safe failure|safe detected|safe undetected|sikker",
    "degraded": "degraded failure|degradert",
    "non-critical": "nonc|nc|not critical|no effect|ikke kritisk",
    "random": "random hardware|random failure",
    "systematic": "systematic failure",
    "A": "type A",
    "B": "type B",
    "low": "low demand mode|ld|lav|lavt behov",
    "high": "high demand mode|hd|høy|høyt behov",
    "continuous": "continuous mode|continuous demand|kontinuerlig",
    "functional test": "test|testing|function test|functional testing|proof test|proof testing|periodic test"
    "|funksjonstest|funktionstest|funktionsprüfung",
    "on demand": "demand|real demand|upon demand|ved behov|bei anforderung",
    "self-diagnostics": "diagnostics|diagnostic|self-diagnostic|self-test|automatic self-test|automatic diagnostics"
    "|diagnostic alarm|selvtest|selbstdiagnose",
    "inspection": "maintenance|periodic maintenance|preventive maintenance|pm|inspeksjon|inspektion",
    "casual observation": "casual|casually|random observation|observation|tilfeldig observasjon",
    "FTC": "fail to close|failed to close|failure to close|fail to close on demand|failure to close on demand",
    "FTO": "fail to open|failed to open|failure to open|fail to open on demand|failure to open on demand",
    "FTS": "fail to start|failed to start|failure to start|fail to start on demand|failure to start on demand",
    "FTF": "fail to function|failure to function|fail to function on demand|failure to function on demand",
    "DOP": "delayed operation",
    "LCP": "leakage in closed position|leak in closed position",
    "SPO": "spurious trip|spurious",
    "AIR": "abnormal instrument reading",
    "ELP": "external leakage process medium",
    "ELU": "external leakage utility medium",
    "INL": "internal leakage",
    "PLU": "plugged/choked|choked",
    "STD": "structural deficiency",
    "SER": "minor in-service problems",
    "": "unreviewed|not reviewed|unclassified",
    True: "y|true|1|x|ja|j|wahr|sann",
    False: "n|false|0|nei|nein|falsch|usann",
}
# Matching drops punctuation, but "OK?", "pass*" and "<SIL 1" are not what they would be without it.
_RESERVATION = re.compile(r"[?*†‡<>≤≥~≈+^¹²³⁰⁴-⁹]")
_BELOW_SIL_1 = re.compile(r"(?:sil[ -]?)?(?:a|0|none|n/?a|nr|-)|(?:no|non|not|ikke|ingen)[ -]sil(?: krav)?|not rated")
OPEN_LISTS: dict[str, dict[Any, str]] = {"detection": dict(Detection.choices), "failure_mode": FAILURE_MODES}


def known_values(column: Column) -> dict[Any, str]:
    """Gives the values that a column knows, each with its label."""
    if column.type == Type.FLAG:
        return {True: "yes", False: "no"}
    return OPEN_LISTS.get(column.field, column.choices)


def code_for(column: Column, text: str) -> Code | None:
    """Gives the column's value that a text stands for, or None if it is no known way to write one."""
    if column.is_voting:
        return _voting(text)
    if _RESERVATION.search(text) and text.casefold() not in map(str.casefold, known_values(column).values()):
        return None
    spellings = _spellings(column)
    takes_numbers = isinstance(next(iter(spellings.values())), int)
    if takes_numbers and re.search(r"[-.,]", text.casefold().removeprefix("sil-")):
        # Matching drops punctuation, but 0.1 is not 1.
        whole = re.fullmatch(r"(\d)[.,]0+", text)
        text = whole[1] if whole else "?"
    found = spellings.get(heading_key(text))
    if found is None and column.field == "failure_mode":
        return _leading_mode(text, spellings)
    return found


def is_below_sil_1(text: str) -> bool:
    """Says whether a text is how SIF lists mark a function that needs no SIL."""
    return bool(_BELOW_SIL_1.fullmatch(text.casefold()))


def _voting(text: str) -> str | None:
    voting = re.fullmatch(
        r"([1-9]\d?)\s*(?:oo|00|o|out\s*of|of|v|av|/)\s*([1-9]\d?)", text.casefold().replace("-", " ")
    )
    return f"{voting[1]}oo{voting[2]}" if voting else None


def _leading_mode(text: str, spellings: dict[str, Code]) -> str | None:
    """Gives the failure mode in a text such as "FTC - did not close". "FTC-LCP" names two, so it gives None."""
    coded = re.match(r"(\w{3})\s*[-–:(]\s*(.*)", text)
    if not coded:
        return None
    code = coded[1].upper()
    second = spellings.get(heading_key(coded[2]), code)
    return code if code in FAILURE_MODES and second == code else None


@cache
def _spellings(column: Column) -> dict[str, Code]:
    """Gives a column's values by the key of each way to write them."""
    spellings = {}
    values = dict(known_values(column))
    if column.field == "classification":
        values[""] = ""  # not reviewed
    for value, label in values.items():
        # As a key 1 equals True, and must not get its synonyms.
        others = "" if type(value) is int else SYNONYMS.get(value, "")
        for spelling in (str(value), label, *others.split("|")):
            if spelling:
                spellings[heading_key(spelling)] = value
    return spellings
