from django.urls import path

from sis_dashboard import views

urlpatterns = [
    path("", views.home, name="home"),
    path("status/", views.status, name="status"),
    path("f/<code>/", views.overview, name="facility"),
]
