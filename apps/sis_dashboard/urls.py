from django.urls import path

from sis_dashboard.views import digest, landing, search

urlpatterns = [
    path("", landing.home, name="home"),
    path("status/", landing.status, name="status"),
    path("f/<code>/", landing.overview, name="facility"),
    path("search/", search.search, name="search"),
    path("account/digest/", digest.digest, name="digest"),
]
