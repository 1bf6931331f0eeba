"""Integrals of a smooth function of time, for the published formulas."""

from collections.abc import Callable

import numpy as np

from sis_reliability.exact.arrays import Floats
from sis_reliability.exact.quadrature import piece_means


def integrals(function: Callable[[Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """The integral of a non-negative, increasing function over each span."""
    widths = ends - starts
    means, _ = piece_means(lambda spans, at: function(starts[spans] + at * widths[spans])[np.newaxis], len(starts))
    return means[0] * widths
