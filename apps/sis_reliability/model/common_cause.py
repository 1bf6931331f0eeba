"""Which modes fail together, and how strongly."""

from collections.abc import Sequence

from sis_reliability.model.parts import Channel, Subsystem, UncheckedModel, Voting

#: The PDS method's configuration factors C_MooN.
PDS_FACTORS = {
    "1oo2": 1.0,
    "1oo3": 0.5, "2oo3": 2.0,
    "1oo4": 0.3, "2oo4": 1.1, "3oo4": 2.8,
    "1oo5": 0.2, "2oo5": 0.8, "3oo5": 1.6, "4oo5": 3.6,
    "1oo6": 0.15, "2oo6": 0.6, "3oo6": 1.2, "4oo6": 1.9, "5oo6": 4.5,
}  # fmt: skip


def common_factor(subsystem: Voting) -> float:
    """Gives the factor C in the common block's C · beta: 0 without redundancy or betas, C_MooN for `pds`, else 1.

    The PDS method's factors are second-hand: we have not opened its handbook.
    """
    if subsystem.m == subsystem.n or not (subsystem.beta or subsystem.beta_detected):
        return 0.0
    return PDS_FACTORS[subsystem.voting] if subsystem.ccf_model == "pds" else 1.0


def paired_modes(subsystem: Subsystem) -> list[list[tuple[int, int]]]:
    """Gives the sets of two or more modes that are partners, each as (channel index, mode index) pairs."""
    return partner_modes(subsystem.all_channels)


def partner_modes(channels: Sequence[Channel]) -> list[list[tuple[int, int]]]:
    """Gives what `paired_modes` does, for any channels."""
    sets: dict[str | int, list[tuple[int, int]]] = {}
    for channel_index, channel in enumerate(channels):
        unnamed = 0
        for mode_index, mode in enumerate(channel.modes):
            key = unnamed if mode.name is None else mode.name
            sets.setdefault(key, []).append((channel_index, mode_index))
            if mode.name is None:
                unnamed += 1
    return [members for members in sets.values() if len(members) > 1]


def caveats(model: UncheckedModel) -> list[str]:
    """Gives the sentences of `remarks.caveats`, under the name that it was released with."""
    from sis_reliability.model import remarks  # it builds on this module

    return remarks.caveats(model)
