"""A study's cases: model files, checked and named."""

import json
import re
from collections.abc import Iterator
from typing import Any

from sis_core.errors import Refusal
from sis_reliability.exploring.paths import channels_of
from sis_reliability.model import Channel, Model, ModelError, caveats, decode_model_file, parse_model
from sis_reliability.model.data import ModelData

MOST_CASES = 36
MOST_CHARACTERS = 500_000
MOST_FILE_BYTES = 8_000_000
MOST_TRANSITIONS = 400

_WORDS = {
    "subsystems": "subsystem",
    "channels": "channel",
    "modes": "mode",
    "transitions": "transition",
    "outages": "outage",
    "tests": "test",
    "markov": "Markov chain",
    "channel": "",
    "repair_time": "repair delay",
    "of": "member",
    "common_causes": "common cause",
    "renewals": "overhauls",
    "spurious": "safe failures",
    "beta_spurious": "beta of safe failures",
    "fixed_pfd": "fixed PFD",
    "miss": "chance to overlook a failure",
    "leaves_failed": "chance to leave it failed",
    "ccf_repair": "repair of a common failure",
    "pds_voting": "voting of the PDS factor",
    "trip_votes": "votes to trip",
}
# A device's name is the user's own text, and may hold points and brackets.
_DEVICE = re.compile(rf"devices\.(.*?)((?:\.(?:{'|'.join(Channel.model_fields)})\b.*)?)", re.DOTALL)
_PLACE = re.compile(r"(?:subsystems\[|common_causes\[|devices\.).*", re.DOTALL)
_PHRASES = {
    "set `ccf_repair` to `each` or `all`": "choose what “A test that finds it mends”, under “More about the voting”",
    "; use `monte-carlo`": "; a simulation can give an answer",
    "`monte-carlo`": "a simulation",
    "`markov`": "Markov",
    "`common_causes`": "a common cause",
    "`": "",
}


def labels(cases: list[ModelData]) -> list[str]:
    """Gives a name for each case, with no two alike, so that charts keep them apart."""
    names = [case.get("name") or f"Case {number}" for number, case in enumerate(cases, start=1)]
    return [name if names.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(names, start=1)]


def place_in_words(field: str) -> str:
    """Puts a path in words: `subsystems[0].channel.modes[1].rate` becomes “subsystem 1, mode 2, rate”."""
    words = []
    if device := _DEVICE.fullmatch(field):
        name, field = device.groups()
        words.append(f"device “{name}”")
    for key, index in re.findall(r"([^.\[\]]+)(?:\[(\d+)\])?", field):
        word = _WORDS.get(key, key.replace("_", " "))
        number = int(index) + 1 if index else ""
        words.append(f"{word} {number}".strip())
    return ", ".join(filter(None, words))


def reason_in_words(error: ModelError) -> str:
    """Gives the reason of the engine's refusal as a sentence for a page."""
    if error.reason.startswith("Poisson demands"):
        return "Random demands have no exact value. Save the study and simulate it, or give their times or number."
    if error.reason.startswith("a channel needs"):
        return "A channel needs a failure mode, detected or safe failures, a fixed PFD, a Markov chain or an outage."
    if error.field.endswith("].devices") and error.reason.startswith("needs at least"):
        return "Tick at least two devices."
    reason = _plain(error.reason)
    return f"{reason[0].upper()}{reason[1:]}."


def in_words(error: ModelError) -> str:
    """Gives the place and the reason of the engine's refusal as a sentence for a page."""
    place = "" if error.field == "subsystems" and needs_simulation(error) else place_in_words(error.field)
    reason = reason_in_words(error)
    return f"{place[0].upper()}{place[1:]}: {reason}" if place else reason


def needs_simulation(error: ModelError) -> bool:
    """Says whether the exact method refused a sound model, which a simulation may cover."""
    return "monte-carlo" in error.reason


def caveats_in_words(model: Model) -> list[str]:
    """Gives the engine's caveats on a model as sentences for a page."""
    sentences = []
    for caveat in caveats(model):
        place, colon, remark = _plain(caveat).partition(": ")
        if _PLACE.fullmatch(place):
            place = place_in_words(place)
            place = place[0].upper() + place[1:]
        sentences.append(place + colon + remark)
    return sentences


def _plain(text: str) -> str:
    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)
    return text


def checked(cases: Any) -> list[ModelData]:
    """Checks one model or a list of them, and gives them as a list and otherwise untouched. Raises Refusal."""
    cases = cases if isinstance(cases, list) else [cases]
    if not 1 <= len(cases) <= MOST_CASES:
        raise Refusal(f"A study holds from 1 to {MOST_CASES} cases, not {len(cases):,}.")
    for number, case in enumerate(cases, start=1):
        try:
            _check_size(parse_model(case))
        except ModelError as error:
            which = f"Case {number}. " if len(cases) > 1 else ""
            raise Refusal(which + in_words(error)) from None
    if len(as_text(cases)) > MOST_CHARACTERS:
        raise Refusal(f"The cases take more than the limit of {MOST_CHARACTERS:,} characters.")
    if any("\0" in name for name in _texts(cases)):
        raise Refusal("A name holds a null character.")
    return cases


def read_model_file(content: bytes) -> list[ModelData]:
    """Gives the checked cases in an uploaded model file. Raises Refusal."""
    if len(content) > MOST_FILE_BYTES:
        raise Refusal(f"The file is larger than a study's limit of {MOST_FILE_BYTES // 10**6} MB.")
    try:
        return checked(decode_model_file(content))
    except ModelError as error:
        raise Refusal(in_words(error)) from None


def as_text(data: Any) -> str:
    """Gives the compact JSON text in which cases and inputs are stored."""
    return json.dumps(data, separators=(",", ":"))


def model_file(cases: list[ModelData]) -> str:
    """Gives the text of the model file that a study is exported as."""
    return json.dumps(cases if len(cases) > 1 else cases[0], indent=1, ensure_ascii=False)


def numbers_in(data: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yields every setting with its place; a list of plain values counts as one."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield from numbers_in(value, f"{path}.{key}" if path else key)
    elif isinstance(data, list) and any(isinstance(item, dict | list) for item in data):
        for index, value in enumerate(data):
            yield from numbers_in(value, f"{path}[{index}]")
    else:
        yield path, data


def _check_size(model: Model) -> None:
    if any(each.markov and len(each.markov.transitions) > MOST_TRANSITIONS for _, each in channels_of(model)):
        raise ModelError("", f"a chain in a study has at most {MOST_TRANSITIONS} transitions")


def _texts(cases: list[ModelData]) -> Iterator[str]:
    for path, value in numbers_in(cases):
        yield path
        values = value if isinstance(value, list) else [value]
        yield from (each for each in values if isinstance(each, str))
