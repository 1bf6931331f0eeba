from sis_core.api.resources import urls_of
from sis_events.api.attachments import Attachments
from sis_events.api.notifications import ModeRules, Notifications, ReviewQueue
from sis_events.api.operations import Bypasses, Demands, StandbySpells, Tests

urlpatterns = urls_of(Notifications, ReviewQueue, ModeRules, Tests, Attachments, Bypasses, Demands, StandbySpells)
