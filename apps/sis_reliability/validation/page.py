"""Runs every reference case and writes the validation page."""

from collections.abc import Sequence
from dataclasses import dataclass

from sis_reliability.calc import calculate
from sis_reliability.validation.cases import Case, iec_cells, reference_cases

EXACT_TOLERANCE = 1e-6
PUBLISHED_TOLERANCE = 3e-3
PRINTED_TOLERANCE = 8e-3

_INTRODUCTION = """\
# Validation

`sisfollow validation --output docs/validation.md` writes this page. Run `sisfollow validation` to repeat the checks
on your installation: it exits non-zero if one fails. [Unavailability](unavailability.md) defines the methods. This is
a comparison with published figures, not a certification.

*Reference* values were computed from the same definitions, separately from this engine. *Printed* is the figure in
the source. *Ours* is our result by the source's own method, and *Exact* by the exact method. No method is adjusted
towards a printed figure."""

#: The start of the cases' names, the heading, and what to know about the source.
_SOURCES = (
    (
        "Dan and Liu",
        "Dan and Liu (2024)",
        "Table 2 is reproduced with the first test at 4,380 h. Their 1oo2 formula gives 3 to 7 times the exact value, "
        "which lies within 7 % of their own simulation. Their simulated 1oo1 value at 17,520 h is 11 % above exact.",
    ),
    (
        "Wu",
        "Wu et al. (2019)",
        "The 1oo2 formula leaves out two channels failing in different modes, and is optimistic at shape 1. It counts "
        "a repair after the mission's last test, which the exact method does not. Table 1, which is not among the "
        "cases, prints 1.04e-4 where the formula gives 1.10e-4.",
    ),
    (
        "Vale",
        "Vale (2018)",
        "The tables are reproduced with 1.1 times the stated rate. The method applies the current wear to a mode's "
        "whole history, so it exceeds the exact value where tests are incomplete. Tables 4.11 and 4.12 are left out: "
        "they depend on a figure that our copy of the text lacks.",
    ),
    (
        "Srivastav",
        "Srivastav et al. (2021)",
        "Matrix 3 is misprinted. Here poor goes to failed at the ageing plus the sudden rate, and failed is absorbing. "
        "Demands in table 3 are evenly spaced, as in their equation 23.",
    ),
    ("Whole loop", "Whole loops", "2oo3 sensors, one logic solver and 1oo2 valves, beside other tools."),
    (
        "Structure",
        "Structures",
        "Nested votings, shared devices, common causes across votings, imperfect tests and ages. No source prints "
        "these, and no published formula covers them, so both columns are by the exact method.",
    ),
)

_IEC_NOTE = """\
MTTR = MRT = 8 h. The printed figures are second-hand, from a public transcription
(github.com/Myrkh/PRISM_SIL_ENGINE); we have not opened the standard itself. *Exact* is over ten test intervals."""


@dataclass(frozen=True)
class Validation:
    """The page as Markdown, and a sentence for each check that failed."""

    page: str
    failures: list[str]


@dataclass(frozen=True)
class _Outcome:
    case: Case
    ours: dict[str, float]

    def misses(self, exact: bool) -> list[str]:
        tolerance = EXACT_TOLERANCE if exact else PUBLISHED_TOLERANCE
        return [
            f"{self.case.name}: {method} gives {self.ours[method]:.9e}, not {expected:.9e}"
            for method, expected in self.case.pfd_avg.items()
            if (method == "exact") == exact and not abs(self.ours[method] / expected - 1) <= tolerance
        ]

    def matches_print(self) -> bool:
        printed = self.case.printed
        return printed is not None and abs(self.ours[printed["method"]] / printed["value"] - 1) <= PRINTED_TOLERANCE

    def row(self) -> list[str]:
        printed = self.case.printed
        method = next((method for method in self.ours if method != "exact"), "exact")
        remark = self.case.note or ""
        shown = ""
        if printed:
            shown = f"{printed['value']:.4e}".replace("00e", "e")
            if not self.matches_print():
                remark = "**Differs.** " + printed.get("reason", "Unexplained.")
            elif "simulated" in printed:
                remark = f"Their simulation: {printed['simulated']:.2e}"
        return [self.case.name, shown, f"{self.ours[method]:.4e}", f"{self.ours['exact']:.4e}", remark]


def validate() -> Validation:
    """Evaluates every reference case and every cell of the IEC tables, and gives the page with the failed checks."""
    outcomes = [
        _Outcome(case, {method: calculate(case.model, method, details=False)["pfd_avg"] for method in case.pfd_avg})
        for case in reference_cases()
    ]
    exact_misses = [miss for outcome in outcomes for miss in outcome.misses(exact=True)]
    published_misses = [miss for outcome in outcomes for miss in outcome.misses(exact=False)]
    printed = [outcome for outcome in outcomes if outcome.case.printed]
    iec_rows, iec_misses = _check_iec()

    def count(label: str, total: int, missed: int) -> list[str]:
        return [label, f"{total - missed} of {total}"]

    summary = [
        count("Exact method within 1e-6 (relative) of the reference", len(outcomes), len(exact_misses)),
        count(
            "Published formula within 0.3 % of the reference",
            sum(len(outcome.ours) - 1 for outcome in outcomes),
            len(published_misses),
        ),
        count("IEC 61508-6 cells to their two printed digits", len(iec_rows), len(iec_misses)),
        count(
            "Printed figures within 0.8 %; the others are marked below",
            len(printed),
            sum(not outcome.matches_print() for outcome in printed),
        ),
    ]
    failures = exact_misses + published_misses + iec_misses
    sections = [_INTRODUCTION, _table(["Check", "Holds"], summary)]
    if failures:
        sections += ["## Failed checks", "\n".join(f"- {failure}" for failure in failures)]
    for prefix, heading, note in _SOURCES:
        rows = [outcome.row() for outcome in outcomes if outcome.case.name.startswith(prefix)]
        sections += [f"## {heading}", note, _table(["Case", "Printed", "Ours", "Exact", "Remark"], rows)]
    sections += ["## IEC 61508-6, annex B", _IEC_NOTE]
    sections.append(_table(["Table", "Cell", "Measure", "Printed", "Ours", "Exact"], iec_rows))
    return Validation("\n\n".join(sections) + "\n", failures)


def _check_iec() -> tuple[list[list[str]], list[str]]:
    rows = []
    misses = []
    for cell in iec_cells():
        ours = calculate(cell.model, "iec61508")[cell.measure]
        exact = calculate(cell.model, "exact")[cell.measure]
        measure = "PFH" if cell.measure == "pfh" else "PFDavg"
        # The formulas give many short decimals; ten digits first, so that a tie rounds the same way everywhere.
        shown = [f"{float(f'{value:.10e}'):.3e}" for value in (ours, exact)]
        rows.append([cell.table, cell.label, measure, f"{cell.printed:.1e}", *shown])
        if not cell.holds(ours):
            misses.append(f"IEC 61508-6 table {cell.table}, {cell.label}: {ours:.3e}, not {cell.printed:.1e}")
    return rows, misses


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
