from sis_events.models.attachments import Attachment, AttachmentBytes
from sis_events.models.deferrals import Deferral
from sis_events.models.notifications import ModeRule, Notification
from sis_events.models.operations import Bypass, Demand, Standby, TestRecord

__all__ = [
    "Attachment",
    "AttachmentBytes",
    "Bypass",
    "Deferral",
    "Demand",
    "ModeRule",
    "Notification",
    "Standby",
    "TestRecord",
]
