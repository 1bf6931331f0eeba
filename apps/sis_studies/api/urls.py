from sis_core.api.resources import urls_of
from sis_studies.api.calculations import Calculations, Fits
from sis_studies.api.studies import Studies

urlpatterns = urls_of(Studies, Calculations, Fits)
