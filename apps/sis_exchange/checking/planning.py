from dataclasses import dataclass
from typing import Any

from django.db.models import Max

from sis_core.database import consistent_read
from sis_core.models import ChangeSet, Facility, User
from sis_exchange.checking import events, register
from sis_exchange.checking.context import Context
from sis_exchange.checking.matching import Matcher
from sis_exchange.checking.proof_tests import TestMatcher
from sis_exchange.checking.rows import Rows
from sis_exchange.checking.structure import ElementMatcher, SubsystemMatcher
from sis_exchange.kinds import KINDS
from sis_exchange.reading import Delivery, Reading

MATCHERS: dict[str, type[Matcher]] = {
    "groups": register.EquipmentMatcher,
    "tags": register.EquipmentMatcher,
    "sif-elements": SubsystemMatcher,
    "notifications": events.NotificationMatcher,
    "tests": TestMatcher,
    "bypasses": events.BypassMatcher,
    "standby": events.StandbyMatcher,
    "interval-changes": register.IntervalChangeMatcher,
    "mode-rules": register.ModeRuleMatcher,
    "settings": register.SettingsMatcher,
}


@dataclass
class Plan:
    context: Context
    readings: list[Reading]
    matchers: dict[Any, Matcher]  # by model, in the order of writing
    last_change: int | None  # it holds for as long as this is the facility's last change

    @property
    def writes(self) -> bool:
        return any(matcher.new or matcher.updates for matcher in self.matchers.values())


def last_change(facility: Facility | None) -> int | None:
    return ChangeSet.objects.filter(facility=facility).aggregate(last=Max("pk"))["last"] if facility else None


def make_plan(user: User | None, facility: Facility | None, delivery: Delivery, skip_unknown_tags: bool) -> Plan:
    with consistent_read():
        current = Facility.objects.get(pk=facility.pk) if facility else None
        context = Context(user, current, skip_unknown_tags, delivery.unread_kinds)
        context.errors.extend(delivery.errors)
        context.warnings.extend(delivery.warnings)
        plan = Plan(context, delivery.readings, context.matchers, last_change(facility))
        for kind in KINDS.values():
            if tables := [table for table in delivery.tables if table.kind is kind]:
                matcher = MATCHERS.get(kind.name, Matcher)(Rows(tables), context)
                for each in [matcher, ElementMatcher(matcher)] if isinstance(matcher, SubsystemMatcher) else [matcher]:
                    each.run()
                    plan.matchers[each.model] = each
        register.check_across_kinds(context, plan.matchers)
    return plan
