from django.urls import path

from sis_core.views import audit, facilities

urlpatterns = [
    path("", facilities.facility_list, name="home"),
    path("f/<code>/", audit.audit_log, name="facility"),
]
