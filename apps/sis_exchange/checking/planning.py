"""Running the checks of each kind of table, in the order in which they depend on each other."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Max

from sis_core.database import consistent_read
from sis_core.models import ChangeSet, Facility, User
from sis_exchange.checking import events, register
from sis_exchange.checking.completing import completed
from sis_exchange.checking.context import Context
from sis_exchange.checking.matching import Matcher
from sis_exchange.checking.modifications import ModificationMatcher, ReplacementMatcher
from sis_exchange.checking.proof_tests import TestMatcher
from sis_exchange.checking.rows import Rows
from sis_exchange.checking.structure import ElementMatcher, SubsystemMatcher
from sis_exchange.kinds import KINDS
from sis_exchange.reading import Delivery, Reading

MATCHERS: dict[str, type[Matcher]] = {
    "groups": register.EquipmentMatcher,
    "tags": register.TagMatcher,
    "sifs": register.SifMatcher,
    "sif-elements": SubsystemMatcher,
    "modifications": ModificationMatcher,
    "replacements": ReplacementMatcher,
    "notifications": events.NotificationMatcher,
    "tests": TestMatcher,
    "bypasses": events.BypassMatcher,
    "demands": events.DemandMatcher,
    "standby": events.StandbyMatcher,
    "interval-changes": register.IntervalChangeMatcher,
    "mode-rules": register.ModeRuleMatcher,
    "settings": register.SettingsMatcher,
}


@dataclass
class Plan:
    """What an import would write. Its errors and warnings are in `context`."""

    context: Context
    readings: list[Reading]
    matchers: dict[Any, Matcher]  # by model, in the order of writing
    last_change: int | None  # it holds for as long as this is the facility's last change

    @property
    def writes(self) -> bool:
        return any(matcher.new or matcher.updates or matcher.leaving for matcher in self.matchers.values())


def last_change(facility: Facility | None) -> int | None:
    """Gives the id of the facility's latest change set, if it has any."""
    if facility is None:
        return None
    return ChangeSet.objects.filter(facility=facility).aggregate(last=Max("pk"))["last"]


def make_plan(
    user: User | None,
    facility: Facility | None,
    delivery: Delivery,
    skip_unknown_tags: bool,
    effective: date | None = None,
) -> Plan:
    """Compares a delivery with one snapshot of the facility, which is None if the import is to create it."""
    with consistent_read():
        current = Facility.objects.get(pk=facility.pk) if facility else None
        context = Context(
            user, current, skip_unknown_tags=skip_unknown_tags, unread_kinds=delivery.unread_kinds, effective=effective
        )
        context.options = delivery.options
        context.errors.extend(delivery.errors)
        context.warnings.extend(delivery.warnings)
        plan = Plan(context, delivery.readings, matchers=context.matchers, last_change=last_change(facility))
        all_tables = completed(delivery.tables, context)
        for kind in KINDS.values():
            tables = [table for table in all_tables if table.kind is kind]
            if not tables:
                continue
            for matcher in _matchers_for(Rows(tables), context):
                matcher.run()
                plan.matchers[matcher.model] = matcher
        register.check_across_kinds(context, plan.matchers)
    return plan


def _matchers_for(rows: Rows, context: Context) -> list[Matcher]:
    """Gives a matcher for each model that the rows describe. Only sif-elements describe two."""
    matcher_class = MATCHERS.get(rows.kind.name, Matcher)
    matcher = matcher_class(rows, context)
    if isinstance(matcher, SubsystemMatcher):
        return [matcher, ElementMatcher(matcher)]
    return [matcher]
