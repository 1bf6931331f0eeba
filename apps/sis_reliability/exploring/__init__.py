"""What-if work on a model file: sweeps of its parameters, and searches that answer a question about it.

A model is given as the data of its file. Every PFDavg here is the exact method's.
"""

from sis_reliability.exploring.ageing import BandExit, band_exit
from sis_reliability.exploring.cost import seconds_for
from sis_reliability.exploring.parameters import Parameter, parameters_of
from sis_reliability.exploring.placement import Placement, best_placement
from sis_reliability.exploring.searching import Optimum, Tolerance, best_value, tolerable_range
from sis_reliability.exploring.states import state_curves
from sis_reliability.exploring.sweeps import grid, heat_map_row, swept, swept_trips, swing

__all__ = [
    "BandExit",
    "Optimum",
    "Parameter",
    "Placement",
    "Tolerance",
    "band_exit",
    "best_placement",
    "best_value",
    "grid",
    "heat_map_row",
    "parameters_of",
    "seconds_for",
    "state_curves",
    "swept",
    "swept_trips",
    "swing",
    "tolerable_range",
]
