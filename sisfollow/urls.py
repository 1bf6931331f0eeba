from django.urls import include, path

APPS = ["core", "register", "events", "assessment", "changes", "studies", "exchange", "dashboard"]

urlpatterns = [
    path("api/v1/", include("sisfollow.api_urls")),
    *(path("", include(f"sis_{app}.urls")) for app in APPS),
]
handler500 = "sis_core.views.faults.server_error"
