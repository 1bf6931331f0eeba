from django.urls import include, path

from sis_core.api.reference import reference_page

APPS = ["core", "register", "events", "assessment", "changes", "studies", "exchange", "dashboard"]

urlpatterns = [
    path("api/v1/", include("sisfollow.api_urls")),
    path("api/docs/", reference_page, name="api_docs"),
    *(path("", include(f"sis_{app}.urls")) for app in APPS),
]
handler500 = "sis_core.views.faults.server_error"
