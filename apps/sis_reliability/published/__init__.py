"""Published approximations of PFDavg, to be shown beside the exact value.

Each function takes a model and returns its `Approximation`, or raises ModelError naming the part of the model that
the method does not cover. Subsystems in series are added, as in the sources; `vale_2018` combines them exactly.
"""

from sis_reliability.published.dan_liu import dan_liu_2024
from sis_reliability.published.iec import iec61508
from sis_reliability.published.scope import Approximation
from sis_reliability.published.textbook import pds, simplified
from sis_reliability.published.vale import vale_2018
from sis_reliability.published.wu import wu_2019

__all__ = ["Approximation", "dan_liu_2024", "iec61508", "pds", "simplified", "vale_2018", "wu_2019"]
