from sis_changes.api.deferrals import Deferrals
from sis_changes.api.plans import Plans
from sis_changes.api.proposals import Proposals
from sis_changes.api.records import PiecesOfEvidence, SignedRecords
from sis_core.api.resources import urls_of

urlpatterns = urls_of(Plans, Proposals, PiecesOfEvidence, SignedRecords, Deferrals)
