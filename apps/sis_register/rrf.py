"""The risk reduction factor (RRF), which is another way to write a SIF's PFD requirement: its inverse."""

import math

from django.core.exceptions import ValidationError

from sis_core.validators import Within

RRF = Within(1, 1e12, "a risk reduction factor of 1 or more, such as 500")


def rrf_of(pfd: float | None) -> float | None:
    return float(f"{1 / pfd:.12g}") if pfd else None


def agree(rrf: float | None, pfd: float | None) -> bool:
    return math.isclose(rrf * pfd, 1, rel_tol=1e-9) if rrf and pfd else not rrf and not pfd


def pfd_meant(pfd: float | None, rrf: float | None, before: float | None) -> float | None:
    """Gives the requirement after an edit that shows both: whichever was changed. Raises ValidationError."""
    if rrf is None or agree(rrf, before) or agree(rrf, pfd):
        return pfd
    if pfd in (before, None):
        return 1 / rrf
    raise ValidationError({"rrf": "Expected the inverse of the PFD requirement. Give only one of the two."})
