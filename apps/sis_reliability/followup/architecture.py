"""The highest SIL that an architecture may claim, whatever its PFD (as tabulated in Vale 2018, figure 2.10)."""

from bisect import bisect_right

_FRACTION_STEPS = (0.6, 0.9, 0.99)
# By device type and step of safe failure fraction, with no fault tolerance. Each tolerated fault adds one level.
_WITHOUT_TOLERANCE = {"A": (1, 2, 3, 3), "B": (0, 1, 2, 3)}


def architectural_limit(device_type: str, safe_failure_fraction: float, fault_tolerance: int) -> int:
    """Gives the highest SIL that an architecture may claim, or 0 for none (Vale 2018, figure 2.10).

    The safe failure fraction runs from 0 to 1. `fault_tolerance` is N − M; the table gives no credit for more than 2.
    """
    if device_type not in _WITHOUT_TOLERANCE or not 0 <= safe_failure_fraction <= 1 or fault_tolerance < 0:
        raise ValueError("expected device type A or B, a fraction from 0 to 1 and a fault tolerance of 0 or more")
    level = _WITHOUT_TOLERANCE[device_type][bisect_right(_FRACTION_STEPS, safe_failure_fraction)]
    return min(level + min(fault_tolerance, 2), 4)
