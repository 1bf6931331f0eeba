"""The results of `calc.calculate` as plain text."""

from collections.abc import Sequence

from sis_reliability.calc_results import CalcResult, RefusedMethod, is_covered, is_refused
from sis_reliability.exact.results import IntervalData

__all__ = ["as_text"]

Json = CalcResult  # its released name
_MOST_INTERVALS = 24
_HOURS_PER_YEAR = 8760


def as_text(result: CalcResult | list[CalcResult]) -> str:
    """Gives a report of one result; of a list, one line for each, or a report for each where they have details."""
    if not isinstance(result, list):
        return _report(result)
    if not result:
        return "The list holds no models."
    if "peak" in result[0] or "comparison" in result[0]:
        return "\n\n".join(f"[{index}]\n{_report(item)}" for index, item in enumerate(result))
    lines = [_line(index, item) for index, item in enumerate(result)]
    headings = list(lines[0])
    rows = [[line[heading] for heading in headings] for line in lines]
    return _table([headings, *rows])


def _line(index: int, result: CalcResult) -> dict[str, str]:
    """Gives the cells of one model's line in a list, by heading."""
    cells = {
        "Model": f"[{index}] {result.get('name', '')}",
        "PFDavg": f"{result['pfd_avg']:.3e}",
        "SIL": _sil(result["sil"]),
    }
    if "pfh" in result:
        cells["PFH (/h)"] = f"{result['pfh']:.3e}"
    if "standard_error" in result:
        cells["Standard error"] = f"{result['standard_error']:.1e}"
    if "deviation" in result:
        cells["Deviation from exact"] = _deviation(result["deviation"])
    return cells


def _report(result: CalcResult) -> str:
    sections = [_table(_facts(result))]
    if "subsystems" in result:
        rows = [
            [part["name"] or f"[{index}]", f"{part['pfd_avg']:.3e}", _percent(part["share"])]
            for index, part in enumerate(result["subsystems"])
        ]
        sections.append(_table([["Subsystem", "PFDavg", "Share"], *rows]))
    if "sil_shares" in result:
        rows = [[_sil(int(sil)), _percent(share)] for sil, share in result["sil_shares"].items() if share]
        sections += [_table([["SIL band", "Share of time"], *rows]), _intervals(result["intervals"])]
    if "comparison" in result:
        sections.append(_comparison(result["comparison"]))
    return "\n\n".join(sections)


def _facts(result: CalcResult) -> list[list[str]]:
    facts = [["Model", result["name"]]] if "name" in result else []
    facts += [["Method", result["method"]], ["PFDavg", f"{result['pfd_avg']:.3e}"], ["SIL", _sil(result["sil"])]]
    if factor := result.get("risk_reduction_factor"):
        facts.append(["Risk reduction", f"{factor:,.0f}" if 100 <= factor < 1e7 else f"{factor:.3g}"])
    if "peak" in result:
        facts.append(["Peak", f"{result['peak']:.3e} at {_hours(result['peak_time'])} h"])
    if "pfh" in result:
        facts.append(["PFH", f"{result['pfh']:.3e} /h (SIL in high demand: {_sil(result['sil_pfh'])})"])
    if "spurious_trip_rate" in result:
        rate = result["spurious_trip_rate"]
        facts.append(["Spurious trips", f"{rate:.3e} /h ({rate * _HOURS_PER_YEAR:.3g} a year)"])
    if "spurious_trip_rate_standard_error" in result:
        facts[-1][1] += f", standard error {result['spurious_trip_rate_standard_error']:.1e} /h"
    if "exact_pfd_avg" in result:
        facts += [["Exact PFDavg", f"{result['exact_pfd_avg']:.3e}"], ["Deviation", _deviation(result["deviation"])]]
    if "standard_error" in result:
        low, high = result["interval_95"]
        facts += [
            ["Standard error", f"{result['standard_error']:.1e}"],
            ["95 % interval", f"{low:.3e} to {high:.3e}"],
            ["Histories", f"{result['runs']:,} (seed {result['seed']})"],
        ]
    return facts


def _intervals(intervals: list[IntervalData]) -> str:
    title = "Between tests (h)"
    if len(intervals) > _MOST_INTERVALS:
        title = f"Worst 5 of {len(intervals)} test intervals (h)"
        worst = sorted(intervals, key=lambda interval: -interval["pfd_avg"])[:5]
        intervals = sorted(worst, key=lambda interval: interval["start"])
    rows = [[f"{_hours(i['start'])} to {_hours(i['end'])}", f"{i['pfd_avg']:.3e}"] for i in intervals]
    return _table([[title, "PFDavg"], *rows])


def _comparison(results: list[CalcResult | RefusedMethod]) -> str:
    rows = [
        [
            item["method"],
            f"{item['pfd_avg']:.3e}",
            _sil(item["sil"]),
            _deviation(item.get("deviation")) + (", optimistic" if item.get("optimistic") else ""),
        ]
        for item in results
        if is_covered(item)
    ]
    refusals = [item["refused"] for item in results if is_refused(item)]
    return "\n".join([_table([["Method", "PFDavg", "SIL", "Deviation"], *rows]), *refusals])


def _sil(level: int) -> str:
    return str(level) if level else "none"


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def _deviation(deviation: float | None) -> str:
    return "" if deviation is None else f"{100 * deviation:+z.2f} %"


def _hours(time: float) -> str:
    return f"{time:,.2f}".rstrip("0").rstrip(".")


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
