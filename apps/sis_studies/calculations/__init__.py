"""The kinds of calculation. Each is a number of independent steps, and a way to combine and show their results."""

from sis_studies.calculations.answers import BestInterval, HighestRate, LongestDelay
from sis_studies.calculations.base import Kind, StudyKind
from sis_studies.calculations.fits import FourStateFit, LifetimeFit
from sis_studies.calculations.simulation import Simulation
from sis_studies.calculations.sweeps import HeatMap, Sweep, Tornado
from sis_studies.calculations.timing import BandExit, BestPlacement

QUESTIONS: list[type[StudyKind]] = [LongestDelay, HighestRate, BestInterval, BestPlacement, BandExit]
EXPLORATIONS: list[type[StudyKind]] = [Sweep, HeatMap, Tornado, Simulation]
STUDY_KINDS = {kind.key: kind for kind in [*QUESTIONS, *EXPLORATIONS]}
KINDS: dict[str, type[Kind]] = {**STUDY_KINDS, LifetimeFit.key: LifetimeFit, FourStateFit.key: FourStateFit}

__all__ = ["EXPLORATIONS", "KINDS", "QUESTIONS", "STUDY_KINDS", "FourStateFit", "Kind", "LifetimeFit", "StudyKind"]
