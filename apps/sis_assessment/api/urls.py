from django.urls import path

from sis_assessment.api.report import ReportView

urlpatterns = [path("facilities/<code>/report/", ReportView.as_view(), name="api_report")]
