from sis_assessment.api.assessments import Assessments
from sis_assessment.api.costs import BypassCosts
from sis_assessment.api.follow_up import Actions, Crediting, Periods
from sis_core.api.resources import urls_of

urlpatterns = urls_of(Crediting, Periods, BypassCosts, Assessments, Actions)
