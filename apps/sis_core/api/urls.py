from django.urls import path

from sis_core.api.calc import CalcView

urlpatterns = [path("calc/", CalcView.as_view(), name="api_calc")]
