"""The `monte-carlo` method: an event simulation of the model file, independent of the exact method.

One run draws an instant in the mission and plays out failures, tests, repairs and demands up to it. Rare failures
are forced and the run is weighted by its likelihood ratio, so the mean score is PFDavg without bias. Rough guesses
of each part's unavailability steer the forcing; a poor guess costs precision and leaves the expected value alone.

The steps here work on all runs at once and are speed-critical. So a mask is multiplied into an array where plain code
would branch, and arrays are narrowed to the runs that go on.
"""

from sis_reliability.simulation.limits import CHUNK_RUNS, MAX_RUNS
from sis_reliability.simulation.running import checked_runs, chunk_count, simulate, simulate_chunk
from sis_reliability.simulation.tally import SimulationResult, Tally, combine

__all__ = [
    "CHUNK_RUNS",
    "MAX_RUNS",
    "SimulationResult",
    "Tally",
    "checked_runs",
    "chunk_count",
    "combine",
    "simulate",
    "simulate_chunk",
]
