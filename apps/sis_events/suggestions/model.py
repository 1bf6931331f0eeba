"""What was learnt from a facility's reviews: plain arrays, which need no scikit-learn to be used or stored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sis_events.suggestions import features
from sis_events.suggestions.words import Word, is_known, words_of

MOST_WORDS_SHOWN = 4


class Head(NamedTuple):
    """A logistic regression for one thing that a review decides."""

    labels: NDArray[np.str_]
    weights: NDArray[np.float32]  # a row for each feature of the vocabulary, a column for each label


@dataclass(frozen=True)
class Model:
    vocabulary: NDArray[np.int32]  # the features that it knows, sorted
    heads: dict[str, Head]

    def rows_of(self, wanted: Iterable[int]) -> NDArray[np.intp]:
        """Gives the vocabulary's rows for those of the features that it knows."""
        codes = np.fromiter(wanted, np.int32)
        rows = np.searchsorted(self.vocabulary, codes).clip(max=len(self.vocabulary) - 1)
        return rows[self.vocabulary[rows] == codes]

    def to_bytes(self) -> bytes:
        arrays = {
            f"{name}.{part}": array for name, head in self.heads.items() for part, array in head._asdict().items()
        }
        buffer = BytesIO()
        np.savez_compressed(buffer, allow_pickle=False, vocabulary=self.vocabulary, **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Model":
        with np.load(BytesIO(data), allow_pickle=False) as arrays:
            names = {key.partition(".")[0] for key in arrays if "." in key}
            heads = {name: Head(*(arrays[f"{name}.{part}"] for part in Head._fields)) for name in names}
            return cls(arrays["vocabulary"], heads)


class Guess:
    """What a model makes of one text."""

    def __init__(self, model: Model, text: str, equipment_type: str) -> None:
        self.model = model
        self.text = text
        self.equipment_type = equipment_type
        self.words = words_of(text)
        self._rows = model.rows_of(features.features_of(text, self.words, equipment_type))
        self._seen = set(model.vocabulary[self._rows].tolist())

    def chances(self, name: str) -> dict[str, float]:
        """Gives the chance of each label of a head, the likeliest first. A head that was not learnt has none."""
        if name not in self.model.heads:
            return {}
        head = self.model.heads[name]
        scores = head.weights[self._rows].sum(axis=0) * features.scale_of(self.words)
        odds = np.exp(scores - scores.max())
        return {str(head.labels[index]): float(odds[index] / odds.sum()) for index in np.argsort(-odds)}

    def share_seen(self) -> float:
        """Gives the share of the text's words that the reviews have held."""
        terms = [word.term for word in self.words if word.term.isalpha()]
        return sum(features.code_of(term) in self._seen for term in terms) / max(len(terms), 1)

    def share_of_pairs_seen(self) -> float:
        """Gives the share of the text's pairs of words that the reviews have held, or for one word that of the word."""
        pairs = features.pair_features(self.words)
        return sum(pair in self._seen for pair in pairs) / len(pairs) if pairs else self.share_seen()

    def has_seen(self, spans: Sequence[tuple[int, int]]) -> bool:
        """Says whether the reviews have held the words at these spans, and the usual ones beside the same words."""
        pairs = features.pair_features(self.words)
        for index, word in enumerate(self.words):
            if any(start <= word.start < end for start, end in spans):
                beside = pairs[max(index - 1, 0) : index + 1] if is_known(word.term) else []
                if not self._seen.issuperset([features.code_of(word.term), *beside]):
                    return False
        return True

    def telling_words(self, name: str, label: str) -> list[Word]:
        """Gives the words that speak most for a label."""
        head = self.model.heads[name]
        column = head.labels.tolist().index(label)
        weights = {}
        for word in {word.term: word for word in reversed(self.words) if word.term.isalpha()}.values():
            rows = self.model.rows_of(features.features_of(self.text, [word], self.equipment_type))
            weights[word] = float(head.weights[rows, column].sum())
        best = sorted(weights, key=lambda word: -weights[word])[:MOST_WORDS_SHOWN]
        return [word for word in best if weights[word] > max(weights[best[0]] / 3, 0)]
