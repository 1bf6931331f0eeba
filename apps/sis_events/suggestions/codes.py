"""The class that a coded failure mode suggests, and why. Until it is reviewed, DU and DD are presumed.

The defaults are our reading of the PDS definitions. A facility changes them with `ModeRule`s.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from django.db.models import Q

from sis_core.models import Facility, natural_key
from sis_events.models import ModeRule, Notification
from sis_events.vocabulary import FAILURE_MODES, Classification, Detection, Effect
from sis_register.models import Group


def _effects(dangerous: str, safe: str = "", degraded: str = "") -> dict[str, Effect]:
    listed = {Effect.DANGEROUS: dangerous, Effect.SAFE: safe, Effect.DEGRADED: degraded}
    return {mode: effect for effect, modes in listed.items() for mode in modes.split()}


_ANY_TYPE = _effects("", safe="SPO", degraded="ELP ELU INL STD") | {"SER": Effect.NON_CRITICAL}
# The first family with one of its words in the equipment type applies.
_FAMILIES = [
    (("detector", "transmitter"), _effects("NOO LOO FTF", degraded="HIO ERO AIR")),
    (("blowdown", "blow-down", "blow down", "deluge"), _effects("FTO DOP PLU", safe="FTC", degraded="LCP AIR")),
    (("relief", "psv"), _effects("FTO", safe="FTC", degraded="LCP")),
    (("shutdown", "shut-down", "shut down", "downhole"), _effects("FTC DOP LCP", safe="FTO", degraded="AIR")),
    (("fire pump", "fire water pump", "firewater pump"), _effects("FTS LOO", degraded="AIR ERO")),
]


class Suggestion(NamedTuple):
    classification: str  # empty: none
    reason: str


@cache
def default_effects(equipment_type: str) -> dict[str, Effect]:
    """Gives what each failure mode does to this equipment type by our default rules."""
    name = natural_key(equipment_type)
    for words, effects in _FAMILIES:
        if any(word in name for word in words):
            return _ANY_TYPE | effects
    return dict(_ANY_TYPE)


class Rules:
    """A facility's rules: the defaults with its own on top."""

    def __init__(self, facility: Facility) -> None:
        self.types = dict(Group.objects.filter(facility=facility).values_list("pk", "equipment_type"))
        self._own: dict[str, dict[str, Effect]] = defaultdict(dict)
        for rule in ModeRule.objects.filter(facility=facility):
            self._own[rule.equipment_type][rule.failure_mode] = Effect(rule.effect)

    def effects(self, equipment_type: str) -> dict[str, Effect]:
        return default_effects(equipment_type) | self.own_effects(equipment_type)

    def own_effects(self, equipment_type: str) -> dict[str, Effect]:
        return self._own[natural_key(equipment_type)]

    def suggest(self, notification: Notification) -> Suggestion:
        return self.suggest_for(notification.tag.group_id, notification.failure_mode, notification.detection)

    def suggest_for(self, group_id: int, mode: str, detection: str) -> Suggestion:
        return self.suggest_for_type(self.types[group_id], mode, detection)

    def suggest_for_type(self, equipment_type: str, mode: str, detection: str) -> Suggestion:
        """Gives the suggestion for a coded failure mode.

        Of several modes with commas between, a dangerous one decides.
        """
        if not mode:
            return Suggestion("", "The notification gives no failure mode.")
        effects = self.effects(equipment_type)
        mode = next((each for each in mode.split(", ") if effects.get(each) == Effect.DANGEROUS), mode)
        what = f"{mode} ({FAILURE_MODES[mode].lower()})" if mode in FAILURE_MODES else mode
        where = f"for the type “{equipment_type}”" if equipment_type else "for equipment without a type"
        match effects.get(mode):
            case Effect.DANGEROUS if detection == Detection.DIAGNOSTICS:
                return Suggestion(Classification.DD, f"{what} is dangerous {where}, and diagnostics found it.")
            case Effect.DANGEROUS:
                found = f"diagnostics did not find it ({detection})"
                how = found if detection else "nothing says that diagnostics found it"
                return Suggestion(Classification.DU, f"{what} is dangerous {where}, and {how}.")
            case Effect.SAFE:
                return Suggestion(Classification.SAFE, f"{what} does not keep it from reaching the safe state.")
            case Effect.DEGRADED:
                return Suggestion(
                    Classification.DEGRADED, f"{what} reduces the function {where}, but leaves it intact."
                )
            case Effect.NON_CRITICAL:
                return Suggestion(Classification.NON_CRITICAL, f"{what} does not affect the safety function.")
        return Suggestion("", f"No rule covers {what} {where}.")

    def having(self, *wanted: Effect) -> Q:
        """Gives the condition for notifications whose mode has one of these effects."""
        groups = defaultdict(list)
        for pk, equipment_type in self.types.items():
            modes = frozenset(mode for mode, effect in self.effects(equipment_type).items() if effect in wanted)
            groups[modes].append(pk)
        matches = [Q(tag__group__in=pks, failure_mode__in=sorted(modes)) for modes, pks in groups.items() if modes]
        return Q(*matches, _connector=Q.OR) if matches else Q(pk=0)
