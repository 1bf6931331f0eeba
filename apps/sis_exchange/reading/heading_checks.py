"""What an import says and asks about a row of headings."""

from sis_core.tables.base import shorten
from sis_exchange.asking import Asker
from sis_exchange.kinds import Column, Type
from sis_exchange.kinds.headings import bears_on_safety
from sis_exchange.questions import Question
from sis_exchange.reading.layouts import Layout, heading_ids

COUNTING_TEXTS = ("failure_event", "equipment_type", "tested_with")
NONE = "none"


def settle_rivals(layout: Layout, source: str, row: int, asker: Asker) -> dict[str, str] | None:
    """Gives the mapping that the answers make of the headings in doubt, or None while one is unanswered."""
    ids = heading_ids(layout.headings)
    chosen: dict[str, str] = {}
    is_settled = True
    for column, positions in layout.rivals.items():
        question = _which_heading(layout, column, source)
        answer = asker.answer(question, row, layout.headings[positions[-1]])
        is_settled = is_settled and bool(answer)
        chosen |= {ids[at]: column.name if ids[at] == answer else "" for at in positions}
    return chosen if is_settled else None


def lacking_in_words(layout: Layout) -> str:
    """Names the kind that the headings come nearest to, and what that lacks."""
    names = " and ".join(f"“{column.name}”" for column in layout.missing)
    return f"The nearest kind is {layout.kind.name}, for which it lacks {names}."


def report_unread(layout: Layout, source: str, row: int, asker: Asker) -> None:
    """Names the columns that are not read, each by itself if it may bear on safety."""
    harmless = []
    for index in sorted([*layout.unknown, *layout.passed_over]):
        heading = layout.headings[index]
        if index in layout.passed_over:
            asker.warnings.add(source, _why_passed_over(layout, layout.passed_over[index]), row, heading)
        elif meant := layout.meant_by(heading):
            # Without a description the figures are the same; without any other column they may not be.
            is_prose = meant.type in (Type.TEXT, Type.TIME) and meant.field not in COUNTING_TEXTS
            message = (
                f"This heading is not known: is it “{meant.name}”? "
                f'Rename or map it; --column "{shorten(heading)}=" leaves it out.'
            )
            (asker.warnings if is_prose else asker.errors).add(source, message, row, heading)
        elif bears_on_safety(layout.kind, heading):
            message = (
                "This column seems to bear on safety, but its heading is not known, so no figure takes it into "
                f'account. Rename or map it; --column "{shorten(heading)}=" confirms that it can be left out.'
            )
            asker.warnings.add(source, message, row, heading)
        else:
            harmless.append(shorten(heading))
    if harmless:
        asker.warnings.add(source, f"These columns are not read: {', '.join(harmless)}.")


def _which_heading(layout: Layout, column: Column, source: str) -> Question:
    positions = layout.rivals[column]
    ids = heading_ids(layout.headings)
    names = [f"“{shorten(layout.headings[at])}”" for at in positions]
    choices = {ids[at]: f"{name}, in column {at + 1}" for at, name in zip(positions, names, strict=True)}
    meaning = column.name if column.label == "name" else column.label
    if len(positions) > 1:
        numbers = " and ".join(str(at + 1) for at in positions)
        text = f"The {meaning} could be in columns {numbers}: {' and '.join(names)}. Which one is it?"
    else:
        text = f"{names[0]} may be something other than the {meaning}. Is it to be read as that?"
        choices = {ids[positions[0]]: f"Yes, it is the {meaning}"}
    if not column.required:
        choices[NONE] = "Neither" if len(positions) > 1 else "No, leave it out"
    return Question("heading", column.name, source, text, choices)


def _why_passed_over(layout: Layout, column: Column) -> str:
    used = next((at for at, match in layout.matches.items() if match.column is column), None)
    if used is None:
        return f"This column is left out: by its heading it is something other than the {column.label}."
    return f"This column is left out: {column.name} is read from “{shorten(layout.headings[used])}”."
