from django.urls import path

from sis_exchange.reports import views

urlpatterns = [
    path("f/<code>/report/", views.order, name="report_order"),
    path("f/<code>/report/<int:pk>/", views.progress, name="report_job"),
    path("f/<code>/report/<int:pk>/file/", views.download, name="report_file"),
    path("f/<code>/proposals/<int:pk>/report/", views.order_decision, name="decision_order"),
    path("f/<code>/export/order/", views.order_export, name="export_order"),
]
