"""Reads a text as a row of terms, whatever its language, endings, abbreviations and slips of the keys."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

BREAK = "."  # the term between two clauses
NUMBER = "#"
LONGEST_PHRASE = 3  # words
LONGEST_WORD = 40  # letters

_PIECE = re.compile(
    r"(?P<tag>\b(?:\w{1,6}-){0,3}[a-z]{2,5}-?\d{3,}\w*)"
    r"|(?P<word>\b(?:h2s|n2|ne43|24v(?:dc)?|2nd|3rd|p&id|c&e|\doo\d)\b|[^\W\d_]+(?:['’`´][a-z]+)?|[%&])"
    r"|(?P<number>\d+(?:[.,]\d+)?)"
    r"|(?P<stop>[.,;!?\n(]|\s[-–/]+\s|->)"
    r"|(?P<above>>)",
    re.IGNORECASE,
)
_ENGLISH_ENDINGS = ("s", "es", "ed", "ing")
_NORWEGIAN_ENDINGS = ("e", "en", "et", "er", "ene", "t", "te", "a")
# Norwegian puts “ikke” after these, where English puts “not” before.
_VERBS = {
    *("close", "closed", "open", "lift", "move", "trip", "work", "respond", "detect", "vent", "release", "start"),
    *("stop", "reach", "hold", "change", "read", "alarm", "affect", "leak", "reset"),
}


class Word(NamedTuple):
    term: str
    start: int  # where it stands in the text
    end: int
    value: float = 0  # of a number


class _Lexicon(NamedTuple):
    terms: dict[str, tuple[str, ...]]  # by spelling; a phrase has underscores
    by_initial: dict[str, list[str]]  # the single words
    phrase_starts: frozenset[str]
    meanings: frozenset[str]


def words_of(text: str) -> list[Word]:
    """Gives the text's terms in their order. A word that is not known is its own term, and tag numbers are left out."""
    pieces = [(piece.lastgroup, _spelling(piece[0]), *piece.span()) for piece in _PIECE.finditer(text)]
    words: list[Word] = []
    index = 0
    while index < len(pieces):
        kind, spelling, start, end = pieces[index]
        length = 1
        if kind == "word":
            length, terms = _longest_match([piece[1] for piece in pieces[index : index + LONGEST_PHRASE]])
            for term in terms:
                _append(words, Word(term, start, pieces[index + length - 1][3]))
        elif kind == "number":
            words.append(Word(NUMBER, start, end, float(spelling.replace(",", "."))))
        elif kind != "tag":
            words.append(Word(BREAK if kind == "stop" else "beyond", start, end))
        index += length
    return words


def is_known(term: str) -> bool:
    """Says whether a term stands for words of the list, and is not just a word as it was typed."""
    return term in _lexicon().meanings


def _append(words: list[Word], word: Word) -> None:
    if word.term != "ikke":
        words.append(word)
    elif words and words[-1].term in _VERBS:
        words.insert(-1, word._replace(term="not"))
    else:
        words.append(word._replace(term="not"))


def _longest_match(spellings: list[str]) -> tuple[int, tuple[str, ...]]:
    """Gives how many of these words belong together, and their terms."""
    lexicon = _lexicon()
    if spellings[0] in lexicon.phrase_starts:
        for length in range(len(spellings), 1, -1):
            terms = lexicon.terms.get("_".join(spellings[:length]))
            if terms is not None:
                return length, terms
    return 1, _terms_of(spellings[0])


@lru_cache(maxsize=100_000)
def _spelling(word: str) -> str:
    return re.sub("['’`´]", "", unicodedata.normalize("NFKC", word).casefold())


@lru_cache(maxsize=100_000)
def _terms_of(word: str) -> tuple[str, ...]:
    known = _lexicon().terms
    if word in known:
        return known[word]
    if not 4 <= len(word) <= LONGEST_WORD:
        return (word,)
    return _corrected(word) or _compound(word) or (word,)


def _corrected(word: str) -> tuple[str, ...]:
    """Gives the terms of the known word that this one is a likely misspelling of."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    lexicon = _lexicon()
    known = lexicon.by_initial.get(word[0], [])
    alike = process.extract(word, known, scorer=OSA.distance, score_cutoff=2, limit=None)
    slips = [(_slip(word, other, distance), other) for other, distance, _ in alike]
    likeliest = min((each for each in slips if each[0]), default=None)
    return lexicon.terms[likeliest[1]] if likeliest else ()


def _slip(typed: str, meant: str, distance: float) -> int:
    """Ranks a misspelling from 1, the likeliest. Gives 0 if it is sooner another word, as “stack” is beside “stuck”."""
    same_sound = _consonants(typed) == _consonants(meant)
    if distance > 1:
        return 4 if same_sound and len(typed) > 7 else 0
    if sorted(typed) == sorted(meant):
        return 1
    if len(typed) < len(meant):
        return 2 if same_sound or len(typed) > 4 else 0
    return 3 if len(typed) > 7 or (same_sound and len(typed) > 4) else 0


def _consonants(word: str) -> str:
    return re.sub(r"(.)\1", r"\1", re.sub("[aeiouyæøå]", "", word))


def _compound(word: str) -> tuple[str, ...]:
    """Gives the terms of two known words that are written as one, as in “luftlekkasje”."""
    known = _lexicon().terms
    for cut in range(3, len(word) - 2):
        head = known.get(word[:cut]) or (known.get(word[: cut - 1]) if word[cut - 1] in "se" else None)
        if head and len(word) > 6 and (tail := known.get(word[cut:])):
            return head + tail
    return ()


@cache
def _lexicon() -> _Lexicon:
    listed: dict[str, tuple[str, ...]] = {}
    derived: dict[str, tuple[str, ...]] = {}
    for line in files(__package__).joinpath("words.txt").read_text("utf-8").splitlines():
        if not line or line.startswith("#"):
            continue
        meaning, _, entries = line.partition(": ")
        english, _, norwegian = entries.partition("|")
        for language, endings in ((english, _ENGLISH_ENDINGS), (norwegian, _NORWEGIAN_ENDINGS)):
            for entry in language.split():
                word = entry.removesuffix(".")
                terms = {"-": (), "*": tuple(word.split("_"))}.get(meaning, tuple(meaning.split()))
                listed.setdefault(word, terms)
                for form in _forms(word, endings if word == entry else ()):
                    derived.setdefault(form, terms)
    spellings = derived | listed
    by_initial = defaultdict(list)
    for word in listed | derived:
        if "_" not in word and len(word) > 3:
            by_initial[word[0]].append(word)
    starts = frozenset(word.partition("_")[0] for word in spellings if "_" in word)
    meanings = frozenset({BREAK, NUMBER}.union(*listed.values()))
    return _Lexicon(spellings, dict(by_initial), starts, meanings)


def _forms(word: str, endings: tuple[str, ...]) -> Iterator[str]:
    """Yields the word with each ending, and as it is typed on a keyboard without æ, ø and å."""
    forms = [word]
    if len(word) > 3:
        forms += [(word.removesuffix("e") if ending[0] in "aei" else word) + ending for ending in endings]
    for form in forms:
        yield form
        if not form.isascii():
            yield form.replace("æ", "ae").replace("ø", "o").replace("å", "a")
            yield form.replace("æ", "ae").replace("ø", "oe").replace("å", "aa")
