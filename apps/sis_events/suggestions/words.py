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
GIST_LENGTH = 300  # characters

_CHUNK = re.compile(r"\S{1,100}|\n")
_MARKS = {"tag": (), "number": (NUMBER,), "stop": (BREAK,), "above": ("beyond",)}
_PIECE = re.compile(
    r"(?P<tag>\b(?:\w{1,6}-){0,3}[a-z]{2,5}-?\d{3,}\w*)"
    r"|(?P<word>\b(?:h2s|n2|ne43|24v(?:dc)?|2nd|3rd|p&id|c&e|\doo\d)\b|[^\W\d_]+(?:['’`´][a-z]+)?|[%&])"
    r"|(?P<number>\d+(?:[.,]\d+)?)"
    r"|(?P<stop>[.,;!?\n(]|^[-–/]+$|->)"
    r"|(?P<above>>)",
    re.IGNORECASE,
)
_LETTERS = re.compile(r"[^\W\d_]{2,}")
_LINKING = {BREAK, "and", "of", "during", "is"}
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


class _Piece(NamedTuple):
    spelling: str
    terms: tuple[str, ...]
    start: int
    end: int
    value: float


class _Lexicon(NamedTuple):
    terms: dict[str, tuple[str, ...]]  # by spelling; a phrase has underscores
    by_initial: dict[str, list[str]]  # the single words
    phrase_starts: frozenset[str]
    meanings: frozenset[str]


def words_of(text: str) -> list[Word]:
    """Gives the text's terms in their order. A word that is not known is its own term, and tag numbers are left out."""
    pieces = [(piece, chunk.start()) for chunk in _CHUNK.finditer(text) for piece in _pieces(chunk[0])]
    phrase_starts = _lexicon().phrase_starts
    words: list[Word] = []
    read_to = 0
    for index, ((spelling, terms, start, end, value), offset) in enumerate(pieces):
        if index < read_to:
            continue
        end += offset
        if spelling in phrase_starts and (phrase := _phrase(pieces[index : index + LONGEST_PHRASE])):
            length, terms = phrase
            read_to = index + length
            last, last_offset = pieces[read_to - 1]
            end = last.end + last_offset
        for term in terms:
            if term != "ikke":
                words.append(Word(term, start + offset, end, value))
            else:
                follows_verb = bool(words) and words[-1].term in _VERBS
                words.insert(len(words) - 1 if follows_verb else len(words), Word("not", start + offset, end))
    return words


def gist(text: str) -> list[str]:
    """Gives the terms that a text begins with, each once and without figures. It corrects nothing, and so is quick."""
    known = _lexicon().terms
    terms = (term for word in _LETTERS.findall(text[:GIST_LENGTH].casefold()) for term in known.get(word, [word]))
    return [term for term in dict.fromkeys(terms) if term not in _LINKING]


def likeness(one: str, other: str) -> float:
    """Gives the share of two texts' terms that both have."""
    first, second = _gist_set(one[:GIST_LENGTH]), _gist_set(other[:GIST_LENGTH])
    return len(first & second) / (len(first | second) or 1)


def is_known(term: str) -> bool:
    """Says whether a term stands for words of the list, and is not just a word as it was typed."""
    return term in _lexicon().meanings


@lru_cache(maxsize=4096)
def _gist_set(text: str) -> frozenset[str]:
    return frozenset(gist(text))


@lru_cache(maxsize=100_000)
def _pieces(chunk: str) -> list[_Piece]:
    """Gives the words, numbers and stops in what stands between two spaces."""
    pieces = []
    for match in _PIECE.finditer(chunk):
        spelling = re.sub("['’`´]", "", unicodedata.normalize("NFKC", match[0]).casefold())
        kind = str(match.lastgroup)
        terms = _terms_of(spelling) if kind == "word" else _MARKS[kind]
        value = float(spelling.replace(",", ".")) if kind == "number" else 0
        pieces.append(_Piece(spelling, terms, *match.span(), value))
    return pieces


def _phrase(row: list[tuple[_Piece, int]]) -> tuple[int, tuple[str, ...]] | None:
    """Gives the length and the terms of the longest known phrase that these words begin with."""
    spellings = [piece.spelling for piece, _ in row]
    for length in range(len(spellings), 1, -1):
        terms = _lexicon().terms.get("_".join(spellings[:length]))
        if terms is not None:
            return length, terms
    return None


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
    alike = process.extract(word, known, scorer=OSA.distance, score_cutoff=2 if len(word) > 7 else 1, limit=None)
    slips = [(_slip(word, other, distance), other) for other, distance, _ in alike]
    likeliest = min((each for each in slips if each[0]), default=None)
    return lexicon.terms[likeliest[1]] if likeliest else ()


def _slip(typed: str, meant: str, distance: float) -> int:
    """Ranks a misspelling from 1, the likeliest. Gives 0 if it is sooner another word, as “stack” is beside “stuck”."""
    same_sound = _consonants(typed) == _consonants(meant)
    if distance > 1:
        return 4 if same_sound else 0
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
