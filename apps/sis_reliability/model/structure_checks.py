"""The rules on votings, named devices and common causes."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from sis_reliability.model import limits
from sis_reliability.model.common_cause import PDS_FACTORS, partner_modes
from sis_reliability.model.errors import ModelError, require_known
from sis_reliability.model.layout import Layout, layout
from sis_reliability.model.parts import Channel, UncheckedModel, Voting

_BETAS = ("beta", "beta_detected", "beta_spurious")


def check_voting(voting: Voting, votings: Mapping[str, tuple[int, int]]) -> None:
    """Checks what a voting says of itself, without its members."""
    if voting.voting not in votings:
        reason = f"must be MooN with 1 <= M <= N <= {limits.MAX_CHANNELS}, as in 2oo3, not {voting.voting!r}"
        raise ModelError("voting", reason)
    if voting.trip_votes and voting.trip_votes > voting.n:
        raise ModelError("trip_votes", f"must be at most the {voting.n} of voting {voting.voting}")
    if voting.ccf_model != "pds" or not (voting.beta or voting.beta_detected):
        return
    if voting.m < voting.n and voting.voting not in PDS_FACTORS:
        raise ModelError("ccf_model", f"the PDS factors stop at 6 channels; use `beta` for {voting.voting}")


def check_chains_have_partners(channels: Sequence[Channel]) -> None:
    """Refuses a beta that would reach nothing, because the channels are Markov chains."""
    if any(channel.markov for channel in channels) and not partner_modes(channels):
        reason = "applies to modes, not to a `markov` chain; describe the common cause as a 1oo1 subsystem instead"
        raise ModelError("beta", reason)


def check_devices(model: UncheckedModel, votings: Mapping[str, tuple[int, int]]) -> None:
    """Checks the nested votings and the common causes against the named devices."""
    names = model.devices or {}
    places = 0
    for index, subsystem in enumerate(model.subsystems):
        if subsystem.of is not None:
            places += _check_members(subsystem, f"subsystems[{index}]", names, votings, depth=1)
        if places > limits.MAX_PLACES:
            raise ModelError(
                f"subsystems[{index}].of", f"takes the model past the limit of {limits.MAX_PLACES} members"
            )
    for index, cause in enumerate(model.common_causes):
        field = f"common_causes[{index}].devices"
        require_known(field, cause.devices, names, "device")
        name, count = Counter(cause.devices).most_common(1)[0]
        if count > 1:
            raise ModelError(field, f"{name!r} is listed twice")
        if cause.pds_voting is not None:
            require_known(f"common_causes[{index}].pds_voting", [cause.pds_voting], PDS_FACTORS, "PDS voting")
    _check_causes(layout(model))


def _check_members(
    voting: Voting, field: str, names: Collection[str], votings: Mapping[str, tuple[int, int]], depth: int
) -> int:
    """Checks the members of a voting and of those within it, and gives their number."""
    if depth > limits.MAX_NESTING:
        raise ModelError(field.partition(".")[0] + ".of", f"is nested past the limit of {limits.MAX_NESTING} votings")
    if voting.of is None:
        raise ModelError(f"{field}.of", "is required")
    if len(voting.of) != voting.n:
        raise ModelError(f"{field}.of", f"voting {voting.voting} needs {voting.n}, not {len(voting.of)}")
    places = len(voting.of)
    for index, member in enumerate(voting.of):
        place = f"{field}.of[{index}]"
        if isinstance(member, str):
            require_known(place, [member], names, "device")
            continue
        for key in _BETAS:
            if getattr(voting, key):
                reason = "cannot say which devices of a nested voting fail together; name them in `common_causes`"
                raise ModelError(f"{field}.{key}", reason)
        try:
            check_voting(member, votings)
        except ModelError as error:
            raise error.within(place) from None
        places += _check_members(member, place, names, votings, depth + 1)
    return places


def _check_causes(whole: Layout) -> None:
    shares: dict[tuple[int, str], float] = {}
    for cause in whole.causes:
        if cause.beta and cause.factor:
            try:
                check_chains_have_partners([whole.devices[number].channel for number in cause.devices])
            except ModelError as error:
                raise error.within(cause.field) from None
        for key in _BETAS:
            for number in cause.devices:
                total = shares[number, key] = shares.get((number, key), 0.0) + getattr(cause, key)
                if total > 1 + 1e-12:
                    reason = f"brings the common share of {whole.devices[number].field} to {total:.12g}, more than 1"
                    raise ModelError(f"{cause.field}.{key}", reason)
