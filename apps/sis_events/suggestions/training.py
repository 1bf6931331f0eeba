"""Learns a model from labelled texts. Only a job imports this, since scikit-learn takes a second to load."""

import warnings
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from sis_events.suggestions.features import features_of, scale_of
from sis_events.suggestions.model import Head, Model
from sis_events.suggestions.words import words_of

Labels = Sequence[tuple[int, str]]  # each with the number of its text

INVERSE_PENALTY = 10
# These bound time and memory, however many and however long the texts are.
CHARACTERS_IN_ALL = 16_000_000
CHARACTERS_EACH = (80, 1000)
BY_LETTERS_UP_TO = 1_000_000  # characters in all; with more, each misspelling has been seen
MOST_FEATURES = 50_000
ROUNDS = (25, 100)
WORK = 300_000_000  # rounds × entries of the matrix


class Texts:
    """Texts with their equipment types, read once for any number of models."""

    def __init__(self, texts: Sequence[tuple[str, str]]) -> None:
        longest = int(np.clip(CHARACTERS_IN_ALL / max(len(texts), 1), *CHARACTERS_EACH))
        by_letters = sum(min(len(text), longest) for text, _ in texts) <= BY_LETTERS_UP_TO
        codes = array("i")
        ends = [0]
        scales = []
        for text, equipment_type in texts:
            words = words_of(text[:longest])
            codes.extend(features_of(text, words, equipment_type, by_letters))
            ends.append(len(codes))
            scales.append(scale_of(words))
        every = np.frombuffer(codes, np.int32)
        self._codes = np.unique(every)
        columns = np.searchsorted(self._codes, every).astype(np.int32)
        values = np.repeat(np.array(scales, np.float32), np.diff(ends))
        self._matrix = sparse.csr_array((values, columns, np.array(ends, np.int32)), (len(texts), len(self._codes)))

    def learn(self, labels: Mapping[str, Labels]) -> Model | None:
        """Gives a model with a head for each set of labels, which knows nothing of the texts that have none.

        Labels that are all alike teach nothing. If all sets are such, there is no model.
        """
        counted = {name: Counter(each) for name, each in labels.items() if len({label for _, label in each}) > 1}
        rows = sorted({row for counts in counted.values() for row, _ in counts})
        frequency = np.bincount(self._matrix[rows].indices, minlength=len(self._codes))
        commonest = np.argsort(-frequency, kind="stable")[:MOST_FEATURES]
        columns = np.sort(commonest[frequency[commonest] > 0])
        if not len(columns):
            return None
        matrix = self._matrix[:, columns]
        return Model(self._codes[columns], {name: _fit(matrix, counts) for name, counts in counted.items()})


def _fit(matrix: sparse.csr_array, counts: Counter[tuple[int, str]]) -> Head:
    rows, labels = zip(*counts, strict=True)
    examples = matrix[list(rows)]
    rounds = int(np.clip(WORK / max(examples.nnz, 1), *ROUNDS))
    # With no intercept, a text without a telling word speaks for no label, however common that is.
    regression = LogisticRegression(C=INVERSE_PENALTY, fit_intercept=False, max_iter=rounds, tol=1e-5)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        # The root keeps a text that was typed a thousand times from drowning the one time that it was a DU failure.
        regression.fit(examples, labels, sample_weight=np.sqrt(list(counts.values())))
    weights = regression.coef_.T
    if len(regression.classes_) == 2:  # scikit-learn gives only the second against the first
        weights = np.hstack([-weights, weights]) / 2
    return Head(regression.classes_, np.ascontiguousarray(weights, np.float32))
