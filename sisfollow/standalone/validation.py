"""Compare the engine with its reference values and the published figures."""

import argparse
import sys
from pathlib import Path

from sis_reliability.validation import validate


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="sisfollow validation", description=__doc__)
    parser.add_argument("--output", type=Path, metavar="FILE", help="write the Markdown page here and do not print it")
    options = parser.parse_args(argv)
    validation = validate()
    page = validation.page.encode()
    if options.output is None:
        sys.stdout.buffer.write(page)
    else:
        try:
            options.output.write_bytes(page)
        except OSError as error:
            print(f"sisfollow validation: cannot write {options.output}: {error.strerror}", file=sys.stderr)
            return 1
    for failure in validation.failures:
        print(f"failed: {failure}", file=sys.stderr)
    return 1 if validation.failures else 0
