from sis_events.models.notifications import ModeRule, Notification
from sis_events.models.operations import Bypass, Demand, Standby
from sis_events.models.tests import TestRecord

__all__ = ["Bypass", "Demand", "ModeRule", "Notification", "Standby", "TestRecord"]
