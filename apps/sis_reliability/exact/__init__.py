"""The exact unavailability U(t) of a model, and what follows from it. Times are hours.

Between two events (tests, ends of repairs, demands, outages) U(t) is smooth and known in closed form, or from a
matrix exponential for a Markov chain. Each such piece is integrated to a relative error below 1e-8. Probabilities
are built from sums of failure terms and never as 1 - availability, so values like 1e-18 keep their digits.

The conventions of the model are in `sis_reliability.model`. Every function raises ModelError for Poisson demands
and for a model that is too large.

The loops here work on whole arrays and are speed-critical, so their numpy operations are not spelt out one by one.
"""

from sis_reliability.exact.batching import require_work_within, work
from sis_reliability.exact.curves import curve, unavailability
from sis_reliability.exact.frequency import pfh, pfh_between, pfh_scaled
from sis_reliability.exact.means import (
    Averages,
    averages,
    averages_between,
    averages_many,
    pfd_avg,
    pfd_avg_many,
    pfd_avg_scaled,
)
from sis_reliability.exact.results import IntervalAverage, Result, SubsystemResult, evaluate
from sis_reliability.exact.spurious import spurious_trip_rate

__all__ = [
    "Averages",
    "IntervalAverage",
    "Result",
    "SubsystemResult",
    "averages",
    "averages_between",
    "averages_many",
    "curve",
    "evaluate",
    "pfd_avg",
    "pfd_avg_many",
    "pfd_avg_scaled",
    "pfh",
    "pfh_between",
    "pfh_scaled",
    "require_work_within",
    "spurious_trip_rate",
    "unavailability",
    "work",
]
