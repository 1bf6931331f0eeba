"""Fit Weibull and exponential lifetimes to a table with the columns last_ok, found_failed, count and entry."""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

from sis_core.tables import limits
from sis_core.tables.base import TableError
from sis_core.tables.lifetimes import Lifetimes, read_lifetimes
from sis_core.tables.numbers import MARKS
from sis_core.tables.sheets import read_file
from sis_reliability.fitting import Estimate, FitError, LifetimeFit, Observation, fit_lifetimes


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    try:
        table = read_lifetimes(options.file, _read(options.file), decimal=options.decimal, encoding=options.encoding)
        observations = map(Observation, table.last_ok, table.found_failed, table.count, table.entry)
        fit = fit_lifetimes(observations, options.confidence)
    except OSError as error:
        return _refuse(f"cannot read {options.file}: {error.strerror}")
    except FitError as error:
        return _refuse(f"--{error}" if error.field == "confidence" else f"{options.file}: {error.reason}")
    except TableError as error:
        return _refuse("\n".join(f"{options.file}: {line}" for line in str(error).splitlines()))
    fit = replace(fit, warnings=(*table.warnings, *fit.warnings))
    if options.format == "json":
        print(json.dumps(fit.as_dict() | {"time_unit": table.unit or None}, indent=2, allow_nan=False))
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print(_as_text(fit, table).encode(encoding, "backslashreplace").decode(encoding))
    for warning in fit.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sisfollow fit", description=__doc__)
    parser.add_argument("file", metavar="FILE", help="CSV, text or a workbook; - for standard input")
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: text")
    parser.add_argument("--confidence", type=float, default=0.95, help="of the intervals; default: 0.95")
    parser.add_argument(
        "--decimal", choices=MARKS, default="", help="for numbers such as 1,500; default: from the file"
    )
    parser.add_argument("--encoding", default="", help="for text that is not UTF-8, UTF-16 or Windows-1252")
    return parser


def _read(name: str) -> bytes:
    return sys.stdin.buffer.read(limits.MOST_FILE_BYTES + 1) if name == "-" else read_file(Path(name))


def _as_text(fit: LifetimeFit, table: Lifetimes) -> str:
    def written(figure: float | None, otherwise: str) -> str:
        return otherwise if figure is None else f"{figure:.5g}"

    def line(label: str, estimate: Estimate) -> str:
        value = written(estimate.value, "not identified")
        lower = written(estimate.lower, "0")
        upper = written(estimate.upper, "no limit")
        has_interval = estimate.lower is not None or estimate.upper is not None
        interval = f"{100 * fit.confidence:g} % interval {lower} to {upper}" if has_interval else ""
        text = f"{label:<18}{value:<16}{interval}".rstrip()
        return f"{text}\n  {estimate.reason}" if estimate.reason else text

    times = table.unit or "as in the file"
    late = sum(count for count, entry in zip(table.count, table.entry, strict=True) if entry)
    entered = f" Followed from a later age than new: {late:,}." if late else ""
    return "\n".join(
        [
            f"{fit.units:,.0f} units, of which {fit.failures:,.0f} failed.{entered} Unit of time: {times}.",
            "",
            line("Weibull shape", fit.weibull.shape),
            line("Weibull scale", fit.weibull.scale),
            line("Exponential rate", fit.exponential.rate),
            "",
            fit.constant_rate_test.summary,
        ]
    )


def _refuse(message: str) -> int:
    print(f"sisfollow fit: {message}", file=sys.stderr)
    return 1
