"""Which modes fail together, and how strongly."""

from sis_reliability.model.parts import Subsystem, UncheckedModel

#: The PDS method's configuration factors C_MooN.
PDS_FACTORS = {
    "1oo2": 1.0,
    "1oo3": 0.5, "2oo3": 2.0,
    "1oo4": 0.3, "2oo4": 1.1, "3oo4": 2.8,
    "1oo5": 0.2, "2oo5": 0.8, "3oo5": 1.6, "4oo5": 3.6,
    "1oo6": 0.15, "2oo6": 0.6, "3oo6": 1.2, "4oo6": 1.9, "5oo6": 4.5,
}  # fmt: skip


def common_factor(subsystem: Subsystem) -> float:
    """Gives the factor C in the common block's C · beta: 0 without redundancy or betas, C_MooN for `pds`, else 1.

    The PDS method's factors are second-hand: we have not opened its handbook.
    """
    if subsystem.m == subsystem.n or not (subsystem.beta or subsystem.beta_detected):
        return 0.0
    return PDS_FACTORS[subsystem.voting] if subsystem.ccf_model == "pds" else 1.0


def paired_modes(subsystem: Subsystem) -> list[list[tuple[int, int]]]:
    """Gives the sets of two or more modes that are partners, each as (channel index, mode index) pairs."""
    sets: dict[str | int, list[tuple[int, int]]] = {}
    for channel_index, channel in enumerate(subsystem.all_channels):
        unnamed = 0
        for mode_index, mode in enumerate(channel.modes):
            key = unnamed if mode.name is None else mode.name
            sets.setdefault(key, []).append((channel_index, mode_index))
            if mode.name is None:
                unnamed += 1
    return [members for members in sets.values() if len(members) > 1]


def caveats(model: UncheckedModel) -> list[str]:
    """Gives a sentence on each part of the model that a stated beta does not reach."""
    found = []
    for index, subsystem in enumerate(model.subsystems):
        if not subsystem.beta:
            continue
        channel = subsystem.channel
        remarks = []
        if subsystem.m == subsystem.n:
            if subsystem.n > 1:
                remarks.append(f"beta has no effect on {subsystem.voting}, which has no redundancy")
        elif channel is None or channel.markov:
            remarks = _unreached_by_beta(subsystem)
        label = subsystem.name or f"subsystems[{index}]"
        for remark in remarks:
            found.append(f"{label}: {remark}.")
    return found


def _unreached_by_beta(subsystem: Subsystem) -> list[str]:
    channels = subsystem.all_channels
    remarks = []
    if any(channel.markov for channel in channels):
        remarks.append("beta applies to the modes only; the Markov chains fail independently")
    modes = sum(len(channel.modes) for channel in channels)
    paired = sum(len(members) for members in paired_modes(subsystem))
    if alone := modes - paired:
        remarks.append(f"no common cause for {alone} mode(s) with no partner in another channel")
    return remarks
