"""The Monte Carlo method, a chunk of runs in each step."""

from typing import Any, cast

import numpy as np

from sis_core import formatting
from sis_core.web.charts import BLUE, LIMIT, PALE_BLUE, Chart, axis, line
from sis_reliability import exact, simulation
from sis_reliability.exploring import seconds_for
from sis_reliability.exploring.sweeps import Progress
from sis_reliability.model import ModelError
from sis_reliability.simulation.tally import SimulationData
from sis_studies.calculations import options
from sis_studies.calculations.base import StudyKind
from sis_studies.presenting import charts
from sis_studies.presenting.sheet import Sheet, Table, Tile

_SECONDS_PER_RUN = 5e-6
_MOST_EXACT_SECONDS = 120
_STAGES = 40


class SimulationOutcome(SimulationData):
    """What a simulation stores."""

    exact_pfd_avg: float | None
    convergence: list[list[float]]  # rows of runs, estimate, and the two ends of its interval


class Simulation(StudyKind[SimulationOutcome]):
    key = "simulation"
    name = "Simulation"
    about = "An independent check of the exact value, and the way to go where there is none."
    options = options.SimulationOptions
    converges = True

    @property
    def steps(self) -> int:
        return 1 + simulation.chunk_count(self.inputs["runs"])

    def seconds(self) -> float:
        return self.inputs["runs"] * _SECONDS_PER_RUN

    def run(self, step: int, progress: Progress) -> Any:
        """Gives the exact value at step 0, where it can be had, and the tally of one chunk at each later step."""
        if step:
            return simulation.simulate_chunk(self.model, self.inputs["runs"], self.inputs["seed"], step - 1)
        try:
            return {"exact": exact.pfd_avg(self.model) if seconds_for(self.model) < _MOST_EXACT_SECONDS else None}
        except ModelError:
            return {"exact": None}

    def combine(self, results: list[Any]) -> SimulationOutcome:
        """Gives the estimate from whichever steps are done; it is empty until one chunk is."""
        tallies = [each for each in results if "exact" not in each]
        if not tallies:
            return cast(SimulationOutcome, {})
        counts = np.unique(np.geomspace(1, len(tallies), _STAGES).round().astype(int))
        stages = [simulation.combine(tallies[:count]) for count in counts]
        return {
            **stages[-1].as_dict(),
            "exact_pfd_avg": results[0].get("exact"),
            "convergence": [[stage.runs, stage.pfd_avg, *stage.interval_95] for stage in stages],
        }

    def present(self, result: SimulationOutcome) -> Sheet:
        low, high = result["interval_95"]
        known = result["exact_pfd_avg"]
        pfd = formatting.scientific(result["pfd_avg"], 4)
        interval = f"{formatting.scientific(low, 4)} to {formatting.scientific(high, 4)}"
        sheet = Sheet(f"After {result['runs']:,} runs the average PFD is {pfd}, with the 95 % interval {interval}.")
        sheet.warnings = list(result["warnings"])
        sils = " to ".join(dict.fromkeys(map(formatting.sil, result["sil_range"])))
        sheet.tiles = [
            Tile("Simulated", pfd, sils),
            Tile("Standard error", formatting.scientific(result["standard_error"], 2)),
        ]
        if known is not None:
            inside = "inside" if low <= known <= high else "outside"
            sheet.answer += f" The exact value, {formatting.scientific(known, 4)}, lies {inside} it."
            sheet.tiles.append(Tile("Exact", formatting.scientific(known, 4), f"{inside} the interval"))
        if "spurious_trip_rate" in result:
            error = formatting.scientific(result["spurious_trip_rate_standard_error"], 2)
            trips = formatting.rate(result["spurious_trip_rate"])
            sheet.tiles.append(Tile("Spurious trip rate", trips, f"standard error {error}"))
        sheet.charts = [_convergence_chart(result)]
        columns = [("Runs", "number"), ("Estimate", "figure"), ("Lower end", "figure"), ("Upper end", "figure")]
        sheet.tables = [Table("Convergence", columns, result["convergence"], folded=True)]
        sheet.notes = [
            "Each run plays out failures, tests, repairs and demands; rare failures are forced and weighted. It shares "
            f"no formula with the exact method. The seed is {result['seed']}.",
            "By chance alone, one interval in twenty misses the exact value.",
        ]
        return sheet


def _convergence_chart(result: SimulationOutcome) -> Chart:
    runs, estimates, lows, highs = zip(*result["convergence"], strict=True)
    ends = [runs[0], result["planned_runs"]]
    edge = {"line": {"width": 0}, "legendgroup": "interval"}
    data = [
        line("95 % interval, lower end", runs, lows, BLUE, showlegend=False) | edge,
        line("95 % interval", runs, highs, BLUE, fill="tonexty", fillcolor=PALE_BLUE) | edge,
        line("Estimate", runs, estimates, BLUE, mode="lines+markers"),
        *charts.level("Exact", ends, result["exact_pfd_avg"], LIMIT),
    ]
    layout = {
        "xaxis": charts.scale("Runs", ends, logarithmic=True),
        "yaxis": axis("Average PFD", exponentformat="power", showexponent="all", minexponent=2, hoverformat=".4e"),
    }
    return Chart("Convergence", data, layout, height=380)
