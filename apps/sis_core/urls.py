from django.urls import path

from sis_core.views import audit, facilities, jobs, signing_in

urlpatterns = [
    path("healthz", signing_in.health, name="health"),
    path("login/", signing_in.sign_in, name="login"),
    path("logout/", signing_in.sign_out, name="logout"),
    path("setup/", signing_in.setup, name="setup"),
    path("facilities/", facilities.facility_list, name="facilities"),
    path("facilities/new/", facilities.facility_new, name="facility_new"),
    path("jobs/<int:pk>/", jobs.job_detail, name="job"),
    path("jobs/<int:pk>/state/", jobs.job_state, name="job_state"),
    path("jobs/<int:pk>/cancel/", jobs.job_cancel, name="job_cancel"),
    path("f/<code>/settings/", facilities.facility_settings, name="facility_settings"),
    path("f/<code>/jobs/", jobs.job_list, name="jobs"),
    path("f/<code>/log/", audit.audit_log, name="audit_log"),
    path("f/<code>/log/<int:pk>/", audit.change_set, name="change_set"),
]
