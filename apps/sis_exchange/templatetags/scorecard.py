"""The cells of the scorecard's page."""

from collections.abc import Callable
from typing import NamedTuple

from django import template
from django.utils.http import urlencode

from sis_core.formatting import counted, number, percent
from sis_exchange.reports.span.scorecard import AreaScores, Score, SpanFigures
from sis_reliability.followup import poisson_tail

register = template.Library()
UNLIKELY = 0.05


class Cell(NamedTuple):
    heading: str
    now: str
    before: str
    flag: str  # what is wrong with it, if anything
    page: str  # the list of its records
    query: str


def _failures(score: Score) -> str:
    return f"{number(score['du_failures'])} / {number(score['expected_failures'], 1)}"


@register.filter
def score_cells(row: AreaScores, span: SpanFigures) -> list[Cell]:
    now = row["scores"]

    def cell(heading: str, show: Callable[[Score], str], page: str, flag: str = "", **query: str) -> Cell:
        narrowed = {"from": span["first"], "to": span["last"], "area": row["key"], **query}
        return Cell(heading, show(now), show(row["year_before"]), flag, page, urlencode(narrowed))

    late = f"{number(now['tests_late'])} late" if now["tests_late"] else ""
    too_many = now["du_failures"] and poisson_tail(now["du_failures"], now["expected_failures"]) < UNLIKELY
    overruns = counted(now["overruns"], "overrun") if now["overruns"] else ""
    return [
        cell("Tests on time", lambda score: percent(score["share_on_time"]), "tests", late),
        cell("Failed tests", lambda score: number(score["failed_tests"]), "tests", result="fail"),
        cell("DU failures / expected", _failures, "notifications", "High" if too_many else "", **{"class": "DU"}),
        cell("Demands", lambda score: number(score["demands"]), "demands", kind="real"),
        cell("Spurious trips", lambda score: number(score["spurious_trips"]), "demands", kind="spurious"),
        cell("Bypass hours", lambda score: number(score["bypass_hours"], 0), "bypasses", overruns),
        cell("Deferrals", lambda score: number(score["deferrals"]), "deferrals"),
        cell("Signed changes", lambda score: number(score["signed_changes"]), "proposals"),
    ]
