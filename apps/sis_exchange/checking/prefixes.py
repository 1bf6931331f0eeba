"""The plant's prefix that maintenance systems put in front of tags."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

from sis_core.models import natural_key
from sis_core.tables.base import shorten
from sis_exchange.checking.context import Context
from sis_exchange.questions import Question
from sis_exchange.reading import Table

SEPARATORS = "-_./: "
MOST_PROPOSED = 10  # for one table


def own_names_without_prefix(table: Table, context: Context, stored: Container[str]) -> Table:
    """Takes the user's prefix off the names in a table of tags. With RV-, the relief valve RV-101 keeps its name."""
    prefix = context.options.tag_prefix
    if not prefix:
        return table

    def bare(name: Any) -> Any:
        rest = _rest(name, [prefix])
        return rest if re.search(r"[^\W\d]{2}|^[^\W\d]", rest) and natural_key(name) not in stored else name

    return table.having("name", [bare(name) for name in table.columns["name"]])


def references_without_prefix(table: Table, context: Context, known: Container[str]) -> Table:
    """Takes the user's prefix off the tags that a table refers to, and asks about any other that they seem to have."""
    if context.options.tag_prefix:
        table = _stripped(table, [context.options.tag_prefix], known)
    if table.verbatim:
        return table
    accepted = [prefix for prefix, example in _proposals(table, known) if _is_accepted(prefix, example, context)]
    return _stripped(table, accepted, known) if accepted else table


def _rest(name: Any, prefixes: Sequence[str]) -> str:
    """Gives what follows the longest of the prefixes that a name begins with, or ""."""
    if not isinstance(name, str):
        return ""
    fitting = [len(prefix) for prefix in prefixes if name[: len(prefix)].casefold() == prefix.casefold()]
    return name[max(fitting) :].lstrip(SEPARATORS) if fitting else ""


def _stripped(table: Table, prefixes: Sequence[str], known: Container[str]) -> Table:
    def bare(names: list[Any]) -> list[Any]:
        meant = {}
        for name in set(names):
            rest = _rest(name, prefixes)
            meant[name] = rest if rest and (natural_key(rest) in known or natural_key(name) not in known) else name
        return list(map(meant.__getitem__, names))

    return replace(table.having("tag", bare(table.columns["tag"])), assets=table.assets and bare(table.assets))


def _proposals(table: Table, known: Container[str]) -> list[tuple[str, str]]:
    """Gives the prefixes without which more of a table's tags are known than with them, each with an example."""
    names = sorted(name for name in set(table.columns["tag"]) if isinstance(name, str))
    unknown = [name for name in names if natural_key(name) not in known]
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for name in unknown:
        ends = (mark.end() for mark in re.finditer(f"[{SEPARATORS}]+", name))
        end = next((end for end in ends if len(name) - end > 2 and natural_key(name[end:]) in known), 0)
        if end:
            counts[name[:end].upper()] += 1
            examples.setdefault(name[:end].upper(), name)
    if counts.total() <= len(names) - len(unknown):
        return []
    return [(prefix, examples[prefix]) for prefix, _ in counts.most_common(MOST_PROPOSED)]


def _is_accepted(prefix: str, example: str, context: Context) -> bool:
    """Asks about a prefix. While that holds up the import, the check goes on as if the answer were yes."""
    skipping = context.skip_unknown_tags
    text = f"Tags seem to have the prefix “{prefix}”: “{shorten(example)}” is not in the register, but "
    text += f"“{shorten(example[len(prefix) :])}” is. "
    text += "Their rows are left out unless it is taken off." if skipping else "Is it to be taken off?"
    question = Question(
        "prefix",
        prefix,
        "",
        text,
        {"yes": f"Take “{prefix}” off", "no": "No, they are other tags"},
        proposed="yes",
        assumed="no" if skipping else "",
        option="" if context.options.tag_prefix else f'--tag-prefix "{prefix}"',
    )
    return context.asker.answer(question) != "no"
