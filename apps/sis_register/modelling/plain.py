"""A plain subsystem as a voting over channels, each of which holds the modes of all its devices."""

from sis_register.modelling.devices import detected_and_safe, hidden_modes, periodic
from sis_register.modelling.loops import Part, coverage_cuts, partners_at
from sis_reliability.model.data import ChannelData, ModeData, ScheduleData, SubsystemData


def subsystem_file(part: Part) -> SubsystemData:
    """Builds a plain subsystem's entry in a model file."""
    copies = not part.staggered and len(set(part.channels)) == 1
    channels = [_channel_file(part, index) for index in range(1 if copies else len(part.channels))]
    entry: SubsystemData = {"name": part.name, "voting": part.voting}
    if part.beta:
        entry["beta"] = part.beta
        if any("spurious" in channel for channel in channels):
            entry["beta_spurious"] = part.beta
    if part.beta_detected:
        entry["beta_detected"] = part.beta_detected
    if part.ccf_model != "beta":
        entry["ccf_model"] = part.ccf_model
    if all(channel == channels[0] for channel in channels):
        entry["channel"] = channels[0]
    else:
        entry["ccf_repair"] = part.ccf_repair
        entry["channels"] = channels
    return entry


def _channel_file(part: Part, index: int) -> ChannelData:
    blocks = part.channels[index]
    shift = index / len(part.channels) if part.staggered else 0
    tests: dict[str, ScheduleData] = {}

    def schedule(kind: str, months: float | None, others: set[float | None]) -> str:
        if months is None:
            return ""
        name = kind if others <= {months, None} else f"{kind} every {months:.10g} months"
        tests[name] = periodic(months, shift)
        return name

    modes: list[ModeData] = []
    for position, block in enumerate(blocks):
        proof = schedule("proof", block.months, {other.months for other in blocks})
        partial = schedule("partial", block.partial_months, {other.partial_months for other in blocks})
        cuts = coverage_cuts(partners_at(part, position))
        whole: ModeData = {
            "name": f"device {position + 1}",
            "group": block.group,
            "rate": block.rate,
            "revealed_by": [],
        }
        modes += hidden_modes(whole, block, cuts, proof, partial)
    return {"tests": tests, "modes": modes, **detected_and_safe(blocks)}
