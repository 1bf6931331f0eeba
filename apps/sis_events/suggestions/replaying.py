"""Learns from a row of reviews, and measures how the suggestions would have done on the latest of them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypedDict

from sis_events.suggestions.model import Model
from sis_events.suggestions.weighing import CLASS, DETECTION, MODE, weigh
from sis_events.vocabulary import FAILURE_MODES, Classification, Detection

if TYPE_CHECKING:
    from sis_events.suggestions.training import Texts

FEWEST_REVIEWS = 10  # to learn from
MOST_JUDGED = 1000
GROWTH = 1.25  # of the reviews between one model of the replay and the next
LATEST_FOR_CODES = 5000  # reviews that mode and detection are learnt from


class Review(NamedTuple):
    text: str
    equipment_type: str
    classification: str
    failure_mode: str = ""
    detection: str = ""
    accepted: bool = False  # it was given the class that was suggested to the reviewer


class HitRate(TypedDict):
    judged: int  # the latest reviews
    suggested: int  # those of them that would have had a suggestion
    right: int
    du_failures: int
    du_missed: int  # called something else
    accepted: int  # of those judged
    suggested_otherwise: int  # the same as `suggested` and `right`, without the accepted ones
    right_otherwise: int


class History:
    """Reviews in the order in which they were made."""

    def __init__(self, reviews: Sequence[Review]) -> None:
        self.reviews = reviews
        numbers: dict[tuple[str, str], int] = {}
        self._rows = [numbers.setdefault((each.text, each.equipment_type), len(numbers)) for each in reviews]
        self._texts: Texts | None = None
        if len(reviews) >= FEWEST_REVIEWS:
            from sis_events.suggestions import training

            self._texts = training.Texts(list(numbers))

    def learn(self) -> Model | None:
        """Gives the model of all the reviews, or None if they are too few or all alike."""
        if self._texts is None:
            return None
        latest = list(zip(self._rows, self.reviews, strict=True))[-LATEST_FOR_CODES:]
        modes = [(row, each.failure_mode) for row, each in latest if each.failure_mode in FAILURE_MODES]
        methods = [(row, each.detection) for row, each in latest if each.detection in Detection.values]
        return self._texts.learn({CLASS: self._classes(len(self.reviews)), MODE: modes, DETECTION: methods})

    def hit_rate(self, progress: Callable[[float], None] = lambda share: None) -> HitRate:
        """Judges each of the latest reviews by its text and type alone, with a model of earlier reviews only.

        Its failure mode and detection method are left out, since the review itself may have set them.
        """
        first = max(len(self.reviews) - MOST_JUDGED, 0)
        judged = self.reviews[first:]
        suggested: list[str] = []
        start = first
        while start < len(self.reviews):
            progress(len(suggested) / len(judged))
            model = (
                self._texts.learn({CLASS: self._classes(start)}) if self._texts and start >= FEWEST_REVIEWS else None
            )
            end = max(round(start * GROWTH), start + FEWEST_REVIEWS)
            block = self.reviews[start:end]
            suggested += [weigh(each.text, each.equipment_type, model=model).classification for each in block]
            start = end
        given = [(each, label) for each, label in zip(judged, suggested, strict=True) if label]
        right = [each for each, label in given if label == each.classification]
        return {
            "judged": len(judged),
            "suggested": len(given),
            "right": len(right),
            "du_failures": sum(each.classification == Classification.DU for each in judged),
            "du_missed": sum(each.classification == Classification.DU != label for each, label in given),
            "accepted": sum(each.accepted for each in judged),
            "suggested_otherwise": sum(not each.accepted for each, _ in given),
            "right_otherwise": sum(not each.accepted for each in right),
        }

    def _classes(self, count: int) -> list[tuple[int, str]]:
        return [(row, each.classification) for row, each in zip(self._rows[:count], self.reviews, strict=False)]
