"""What to do about each cause of errors whose message does not say so itself."""

import re

_BY_MESSAGE = {
    r"Expected one of the tags in": "Add the tags to the register, correct them in the file, or leave out their rows.",
    r"Expected one of the .* in the register": "Import their table too, or correct the names in the file.",
    r"The same .* stands twice": "Keep one of the rows, or make them agree.",
    r"Expected \d+ channel": "Correct the voting, or list the tags of every channel.",
    r"Expected a name without": "Settle what the mark is about, and take it out of the cell.",
}
_MARKED = re.compile(r"[?*†‡¹²³⁰⁴-⁹~≈]|\(.*\)")


def remedy_for(message: str, value: str | None) -> str:
    """Gives a sentence on how to mend errors like this one, or "" if there is nothing to add."""
    if found := next((remedy for start, remedy in _BY_MESSAGE.items() if re.match(start, message)), ""):
        return found
    if value is None or not message.startswith("Expected") or ". " in message:
        return ""
    if not value:
        return "Fill in the empty cells, or give one value for them all."
    if _MARKED.search(value):
        return "A mark or a remark is never read as part of a value. Settle what it is about, and take it out."
    return "Correct these cells in the file. If the column holds something else, map it or leave it out."
