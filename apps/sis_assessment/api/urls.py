from sis_assessment.api.assessments import Assessments
from sis_assessment.api.follow_up import Actions, Crediting, Periods
from sis_assessment.api.report import FacilityReport
from sis_core.api.resources import urls_of

urlpatterns = urls_of(Crediting, Periods, FacilityReport, Assessments, Actions)
