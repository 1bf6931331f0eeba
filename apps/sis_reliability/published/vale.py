"""Vale (2018): wear from testing, additive (ATSV) or multiplicative (MTSV)."""

from sis_reliability.exact.means import mission_means
from sis_reliability.exact.system import System
from sis_reliability.model import Model
from sis_reliability.published.scope import Approximation, scopes


def vale_2018(model: Model) -> Approximation:
    """Gives PFDavg with wear from testing as in Vale (2018), sections 3.4 (additive) and 3.5 (multiplicative).

    It is as exact, except that the current wear factor applies to a mode's whole history since it was last revealed.
    That overstates the modes that the wearing test does not find. Repair times are not covered where there is wear.
    """
    for scope in scopes("vale-2018", model):
        channels = scope.subsystem.all_channels
        if any(channel.wear for channel in channels):
            if scope.subsystem.ccf_repair == "each":
                scope.refuse("ccf_repair", "repair `each` together with wear")
            for position, channel in enumerate(channels):
                for index, mode in enumerate(channel.modes):
                    if mode.repair_time:
                        scope.refuse(f"modes[{index}].repair_time", "repair times together with wear", position)
    total, *parts = mission_means(System([model], wear_is_retroactive=True))[:, 0].tolist()
    return Approximation(total, parts)
