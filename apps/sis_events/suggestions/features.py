"""A text as the numbers that a model is learnt from."""

import zlib
from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat

from sis_core.models import natural_key
from sis_events.suggestions.words import BREAK, Word

_MASK = 2**31 - 1


@lru_cache(maxsize=200_000)
def code_of(text: str) -> int:
    """Gives a number that stands for the text, the same in every process."""
    return zlib.crc32(text.encode(errors="replace")) & _MASK


def joined(first: int, second: int) -> int:
    return (first * 1_000_003 + second * 31 + 7) & _MASK


def pair_features(words: Sequence[Word]) -> list[int]:
    """Gives a feature for each word but the last, together with the next."""
    codes = [code_of(word.term) for word in words]
    return list(map(joined, codes, codes[1:]))


def features_of(text: str, words: Sequence[Word], equipment_type: str, by_letters: bool = True) -> set[int]:
    """Gives the terms, each on this type of equipment too, their pairs, and perhaps their runs of letters."""
    terms = {code_of(word.term) for word in words if word.term != BREAK}
    features = terms.union(map(joined, repeat(_type_code(equipment_type)), terms), pair_features(words))
    if by_letters:
        features.update(*(_letters(text[word.start : word.end]) for word in words if word.term != BREAK))
    return features


@lru_cache(maxsize=1000)
def _type_code(equipment_type: str) -> int:
    return code_of(f"type {natural_key(equipment_type)}")


def scale_of(words: Sequence[Word]) -> float:
    """Gives the value of each feature, so that a long text is no surer for its length."""
    return max(len(words), 1) ** -0.5


@lru_cache(maxsize=50_000)
def _letters(word: str) -> tuple[int, ...]:
    padded = f"<{word[:30].casefold()}>"
    runs = (padded[start : start + length] for length in (3, 4) for start in range(len(padded) - length + 1))
    return tuple(code_of(f" {run}") for run in (padded, *runs))
