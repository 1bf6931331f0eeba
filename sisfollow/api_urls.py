from django.urls import include, path

APPS = ["core", "register", "events", "assessment", "changes", "studies", "exchange"]

urlpatterns = [path("", include(f"sis_{app}.api.urls")) for app in APPS]
