"""Safety integrity levels: SIL n means 10^-(n+1) <= PFD < 10^-n, or 10^-(n+5) <= PFH < 10^-(n+4) per hour.

The bands are those tabulated in Vale (2018), figures 2.8 and 2.9.
"""

__all__ = ["pfd_limit", "pfh_limit", "sil_of_pfd", "sil_of_pfh"]

# Written out, so that a value exactly on a limit falls on the right side of it.
_PFD_LIMITS = (1.0, 1e-1, 1e-2, 1e-3, 1e-4)
_PFH_LIMITS = (float("inf"), 1e-5, 1e-6, 1e-7, 1e-8)


def sil_of_pfd(pfd: float) -> int:
    """Gives the SIL that an average PFD reaches (Vale 2018, figure 2.8): 0 for none, and 4 also below that band."""
    return _level(pfd, _PFD_LIMITS, "PFD")


def sil_of_pfh(pfh: float) -> int:
    """Gives the SIL that a PFH per hour reaches (Vale 2018, figure 2.9): 0 for none, and 4 also below that band."""
    return _level(pfh, _PFH_LIMITS, "PFH")


def pfd_limit(sil: int) -> float:
    """Gives the upper limit of a SIL's PFD band (Vale 2018, figure 2.8), itself outside the band; 1 for SIL 0."""
    return _limit(sil, _PFD_LIMITS)


def pfh_limit(sil: int) -> float:
    """Gives the upper limit of a SIL's PFH band, per hour (Vale 2018, figure 2.9).

    The limit itself is outside the band. It is infinity for SIL 0.
    """
    return _limit(sil, _PFH_LIMITS)


def _level(value: float, limits: tuple[float, ...], measure: str) -> int:
    if not value >= 0:
        raise ValueError(f"a {measure} cannot be {value}")
    for sil in (4, 3, 2, 1):
        if value < limits[sil]:
            return sil
    return 0


def _limit(sil: int, limits: tuple[float, ...]) -> float:
    if sil not in range(len(limits)):
        raise ValueError(f"a SIL is a whole number from 0 to 4, not {sil!r}")
    return limits[sil]
