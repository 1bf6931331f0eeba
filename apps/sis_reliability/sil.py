"""Safety integrity levels: SIL n means 10^-(n+1) <= PFD < 10^-n, or 10^-(n+5) <= PFH < 10^-(n+4) per hour."""

__all__ = ["pfd_limit", "pfh_limit", "sil_of_pfd", "sil_of_pfh"]

# Written out, so that a value exactly on a limit falls on the right side of it.
_PFD_LIMITS = (1.0, 1e-1, 1e-2, 1e-3, 1e-4)
_PFH_LIMITS = (float("inf"), 1e-5, 1e-6, 1e-7, 1e-8)


def sil_of_pfd(pfd: float) -> int:
    """The SIL that an average PFD reaches: 0 for none, and 4 also below the SIL 4 band."""
    return _level(pfd, _PFD_LIMITS, "PFD")


def sil_of_pfh(pfh: float) -> int:
    """The SIL that a dangerous failure frequency (per hour) reaches: 0 for none, and 4 also below the SIL 4 band."""
    return _level(pfh, _PFH_LIMITS, "PFH")


def pfd_limit(sil: int) -> float:
    """The upper limit of a SIL's PFD band, itself outside the band; 1 for SIL 0."""
    return _limit(sil, _PFD_LIMITS)


def pfh_limit(sil: int) -> float:
    """The upper limit of a SIL's PFH band (per hour), itself outside the band; infinity for SIL 0."""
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
