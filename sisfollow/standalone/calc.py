"""Evaluate a model file: PFDavg and SIL, exactly, by simulation or by a published formula."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from sis_core.memory import without_garbage_collection
from sis_reliability.calc import METHODS, calculate
from sis_reliability.calc_text import as_text
from sis_reliability.model import Model, ModelError, decode_model_file
from sis_reliability.model.limits import MAX_FILE_BYTES


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    if options.schema:
        print(json.dumps(Model.model_json_schema(), indent=2))
        return 0
    with without_garbage_collection():
        return _calculate(options)


def _calculate(options: argparse.Namespace) -> int:
    try:
        data = decode_model_file(_read(options.file))
        result = calculate(data, options.method, options.runs, options.seed, options.details, options.compare)
    except OSError as error:
        return _refuse(f"cannot read {options.file}: {error.strerror}")
    except ModelError as error:
        is_option = error.field in ("runs", "seed") and getattr(options, error.field) is not None
        return _refuse(f"--{error}" if is_option else f"{options.file}: {error}")
    output = _as_json(result) if options.format == "json" else as_text(result)
    # Names come from the user's file, and a console may not have their letters.
    encoding = sys.stdout.encoding or "utf-8"
    print(output.encode(encoding, "backslashreplace").decode(encoding))
    _warn(result)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sisfollow calc", description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="a model or a list of models; - for standard input")
    source.add_argument("--schema", action="store_true", help="print the JSON schema of a model file")
    parser.add_argument("--method", choices=METHODS, default="exact", help="default: exact")
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: text")
    parser.add_argument("--runs", type=_whole_number, help="histories to simulate with monte-carlo, such as 1e6")
    parser.add_argument("--seed", type=int, help="makes a monte-carlo result repeatable")
    parser.add_argument("--compare", action="store_true", help="add every published method with its deviation")
    parser.add_argument(
        "--details",
        action=argparse.BooleanOptionalAction,
        help="the peak, test intervals, SIL bands and PFH of exact results (default: for one model, not for a list)",
    )
    return parser


def _whole_number(text: str) -> int:
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a whole number, not {text!r}")


def _read(name: str) -> bytes:
    if name == "-":
        return sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    with Path(name).open("rb") as file:
        return file.read(MAX_FILE_BYTES + 1)


def _as_json(result: Any) -> str:
    if not isinstance(result, list):
        return json.dumps(result, indent=2, allow_nan=False)
    # One result to a line. pydantic writes numbers several times faster than json does, but leaves letters unescaped.
    text = "[" + b",\n ".join([to_json(item, inf_nan_mode="null") for item in result]).decode() + "]"
    return text if text.isascii() else "[" + ",\n ".join(map(json.dumps, result)) + "]"


def _warn(result: Any) -> None:
    if isinstance(result, list):
        lines = [f"[{index}] {warning}" for index, item in enumerate(result) for warning in item["warnings"]]
    else:
        lines = result["warnings"]
    for line in lines[:20]:
        print(f"warning: {line}", file=sys.stderr)
    if len(lines) > 20:
        print(f"warning: {len(lines) - 20} more; --format json has them all", file=sys.stderr)


def _refuse(message: str) -> int:
    print(f"sisfollow calc: {message}", file=sys.stderr)
    return 1
