from sis_assessment.models.assessments import Assessment, GroupResult, ResultList, SifResult, Trend
from sis_assessment.models.follow_up import Action, Period

__all__ = ["Action", "Assessment", "GroupResult", "Period", "ResultList", "SifResult", "Trend"]
