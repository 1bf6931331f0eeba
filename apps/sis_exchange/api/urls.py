from sis_core.api.resources import urls_of
from sis_exchange.api.report import FacilityReport
from sis_exchange.api.uploads import Export, Imports
from sis_exchange.api.upsert import Upsert

urlpatterns = urls_of(FacilityReport, Upsert, Imports, Export)
