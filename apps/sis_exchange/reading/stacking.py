"""Headings over two rows: what a label above adds to the heading below it."""

import re

from sis_core.tables import units
from sis_core.tables.body import Label
from sis_exchange.kinds import KINDS
from sis_exchange.kinds.headings import Match, is_heading, match_heading
from sis_exchange.reading.measures import OF_RATES


def stacked(label: Label, heading: str) -> str:
    """Gives the one heading that the two amount to, which is the lower one if the label adds nothing."""
    if not label.text or label.text == heading or len(label.text) > 100:
        return heading
    own = _matches(heading)
    for joined in (f"{label.text} {heading}", f"{heading} {label.text}"):
        if _matches(joined):
            return joined
    measured = [match for match in own if match.column.unit and not match.names_unit]
    unit = units.unit_within(label.text)
    if unit and (label.is_sure or (unit.dimension == "rate" and OF_RATES.search(label.text))):
        fits = any(match.column.unit and match.column.unit.dimension == unit.dimension for match in measured)
        if fits and not heading.endswith((")", "]")):
            return f"{heading} ({unit.name})"
    strange = re.search(r"[(\[]((?:per |pr |1?/).*)[)\]]", label.text)
    if measured and strange and not unit:
        return f"{heading} ({strange[1]})"
    above = _matches(label.text)
    if not own and label.is_sure and any(match.column.unit and not match.names_unit for match in above):
        return f"{label.text} ({heading})"
    return heading


def _matches(heading: str) -> list[Match]:
    if not is_heading(heading):
        return []
    return [match for kind in KINDS.values() if (match := match_heading(kind, heading))]
