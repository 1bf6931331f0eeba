from sis_events.models.attachments import Attachment, AttachmentBytes
from sis_events.models.deferrals import Deferral
from sis_events.models.learning import Acceptance, Learning, Ranking
from sis_events.models.notifications import ModeRule, Notification
from sis_events.models.operations import Bypass, Demand, Standby, TestRecord

__all__ = [
    "Acceptance",
    "Attachment",
    "AttachmentBytes",
    "Bypass",
    "Deferral",
    "Demand",
    "Learning",
    "ModeRule",
    "Notification",
    "Ranking",
    "Standby",
    "TestRecord",
]
