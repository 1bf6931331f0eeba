from sis_assessment.models.assessments import Assessment, EventChange, GroupResult, ResultList, SifResult, Trend
from sis_assessment.models.follow_up import Action, Period

__all__ = ["Action", "Assessment", "EventChange", "GroupResult", "Period", "ResultList", "SifResult", "Trend"]
