"""Scores the phrase rules, with no review to learn from, on a CSV file with the columns equipment_type, text, class.

python benchmarks/phrase_rules.py texts.csv [--list]
"""

import argparse
import csv
from pathlib import Path

from installed import without_data


def main() -> None:
    from sis_events.suggestions.phrases import quoted, read

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--list", action="store_true", help="print each text that got no class or a wrong one")
    options = parser.parse_args()
    with options.file.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    given = right = missed = 0
    for row in rows:
        reading = read(row["text"], row["equipment_type"])
        label = row["class"].strip().casefold()
        is_right = reading.classification.casefold() == label
        given += bool(reading.classification)
        right += is_right and bool(label)
        missed += label == "du" and bool(reading.classification) and not is_right
        if options.list and not is_right:
            words = quoted(row["text"], reading.spans)
            print(f"{row['class']} as {reading.classification or '-'}: {row['equipment_type']}: {row['text']} {words}")
    failures = sum(row["class"].strip().casefold() == "du" for row in rows)
    print(f"{len(rows)} texts. With a class: {given} ({given / max(len(rows), 1):.0%}).")
    print(f"Right: {right} of those ({right / max(given, 1):.0%}).")
    print(f"DU failures called something else: {missed} of {failures}.")


if __name__ == "__main__":
    with without_data():
        main()
