"""The usual other words for code values. They are matched by their letters and digits alone."""

import re
from functools import cache
from typing import Any

from sis_core.tables.body import heading_key
from sis_events.vocabulary import FAILURE_MODES, Detection
from sis_exchange.kinds.columns import Column, Type

# By the value that is stored. A column takes the entries for its own values.
SYNONYMS: dict[Any, str] = {
    "pass": "ok|p|good|success|successful|accepted|approved|bestanden|i.O.|bestått|godkjent",
    "fail": "failure|f|nok|not ok|not passed|rejected|nicht bestanden|n.i.O.|ikke bestått|feilet|underkjent",
    "proof": "full|full test|full stroke|full stroke test|fst|function test|functional test",
    "partial": "partial stroke|partial stroke test|pst|pvst",
    "real": "genuine|actual|process demand",
    "spurious": "false|false trip|nuisance trip",
    "planned": "planned shutdown|scheduled",
    "DU": "dangerous undetected",
    "DD": "dangerous detected",
    "safe": "s|su|sd|safe failure|safe detected|safe undetected",
    "degraded": "degraded failure",
    "non-critical": "nonc|nc|not critical|no effect",
    "random": "random hardware|random failure",
    "systematic": "systematic failure",
    "A": "type A",
    "B": "type B",
    "low": "low demand mode",
    "high": "high demand mode",
    "continuous": "continuous mode|continuous demand",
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
OPEN_LISTS: dict[str, dict[Any, str]] = {"detection": dict(Detection.choices), "failure_mode": FAILURE_MODES}


def known_values(column: Column) -> dict[Any, str]:
    """Each with its label."""
    return {True: "yes", False: "no"} if column.type == Type.FLAG else OPEN_LISTS.get(column.field, column.choices)


def code_for(column: Column, text: str) -> Any:
    """None if the text is no known way to write one of the column's values."""
    if column.field == "voting":
        voting = re.fullmatch(r"(\d)\s*(?:oo|o|out\s*of|of|v|av|/)\s*(\d)", text.casefold().replace("-", " "))
        return f"{voting[1]}oo{voting[2]}" if voting else None
    spellings = _spellings(column)
    if isinstance(next(iter(spellings.values())), int) and re.search(r"[-.,]", text.casefold().removeprefix("sil-")):
        text = re.sub(r"[.,]0+$", "", text) if re.fullmatch(r"\d[.,]0+", text) else "?"  # 0.1 is not 1
    found = spellings.get(heading_key(text))
    if found is None and column.field == "failure_mode" and (coded := re.match(r"(\w{3})\s*[-–:(]\s*(.*)", text)):
        code = coded[1].upper()  # "FTC - did not close", but not "FTC-LCP"
        return code if code in FAILURE_MODES and spellings.get(heading_key(coded[2]), code) == code else None
    return found


@cache
def _spellings(column: Column) -> dict[str, Any]:
    spellings = {}
    values = known_values(column) | ({"": ""} if column.field == "classification" else {})
    for value, label in values.items():
        others = SYNONYMS.get(value, "") if type(value) is not int else ""
        for spelling in (str(value), label, *others.split("|")):
            if spelling:
                spellings[heading_key(spelling)] = value
    return spellings
