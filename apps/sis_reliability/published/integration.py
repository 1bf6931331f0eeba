"""Integrals of a smooth function of time, for the published formulas."""

from collections.abc import Callable

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices
from sis_reliability.exact.quadrature import piece_means


def integrals(function: Callable[[Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """Gives the integral of a non-negative, increasing function over each span, by adaptive quadrature.

    Its unit is the function's times that of the spans.
    """
    widths = ends - starts

    def integrand(spans: Indices | slice, fractions: Floats) -> Floats:
        return function(starts[spans] + fractions * widths[spans])[np.newaxis]

    means, _ = piece_means(integrand, len(starts))
    return means[0] * widths
