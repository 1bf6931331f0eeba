"""Scores the learning part of the suggestions on a folder of labelled texts.

The folder holds train.txt and dev.txt. Each line is a text, a comma and its label.

    python benchmarks/learning_texts.py FOLDER
"""

import argparse
from collections import Counter
from pathlib import Path

from installed import without_data

FOLDS = 5
Labelled = list[tuple[str, str]]


def labelled(file: Path) -> Labelled:
    lines = [line.rpartition(",") for line in file.read_text("utf-8-sig").splitlines() if line.strip()]
    if bad := [label for _, comma, label in lines if not comma]:
        raise SystemExit(f"{file}: the line {bad[0]!r} has no comma before its label.")
    return [(text.strip(), label.strip()) for text, _, label in lines]


def guesses(train: Labelled, test: Labelled) -> list[tuple[bool, bool]]:
    """Gives for each text of `test` whether the likeliest label is right, and whether it is sure enough to be shown."""
    from sis_events.suggestions.model import Guess
    from sis_events.suggestions.replaying import History, Review
    from sis_events.suggestions.weighing import CLASS, SEEN_FOR_OTHERS, SURE

    model = History([Review(text, "", label) for text, label in train]).learn()
    if model is None:
        raise SystemExit("There is too little to learn from.")
    results = []
    for text, label in test:
        guess = Guess(model, text, "")
        best, chance = next(iter(guess.chances(CLASS).items()))
        results.append((best == label, chance >= SURE and guess.share_seen() >= SEEN_FOR_OTHERS))
    return results


def report(name: str, results: list[tuple[bool, bool]]) -> None:
    right = sum(is_right for is_right, _ in results)
    sure = [is_right for is_right, is_sure in results if is_sure]
    print(
        f"{name}: {right} of {len(results)} right ({right / len(results):.2f}); sure of {len(sure)}, {sum(sure)} right"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--train-only", action="store_true", help="leave dev.txt unread, as when tuning")
    options = parser.parse_args()
    train = labelled(options.folder / "train.txt")
    folded = []
    for fold in range(FOLDS):
        folded += guesses([each for at, each in enumerate(train) if at % FOLDS != fold], train[fold::FOLDS])
    report(f"train.txt in {FOLDS} folds", folded)
    if not options.train_only:
        dev = labelled(options.folder / "dev.txt")
        report("dev.txt", guesses(train, dev))
        [(commonest, _)] = Counter(label for _, label in train).most_common(1)
        print(f"Always the commonest label: {sum(label == commonest for _, label in dev) / len(dev):.2f}")


if __name__ == "__main__":
    with without_data():
        main()
