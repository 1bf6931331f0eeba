from django.urls import include, path

from sis_exchange.views import downloads, mappings, undoing, uploads

urlpatterns = [
    path("f/<code>/import/", uploads.start, name="import"),
    path("f/<code>/import/columns/", downloads.columns, name="import_columns"),
    path("f/<code>/import/template/", downloads.template, name="import_template"),
    path("f/<code>/import/history/", uploads.history, name="uploads"),
    path("f/<code>/import/<int:pk>/", uploads.preview, name="upload"),
    path("f/<code>/import/<int:pk>/undo/", undoing.undo, name="upload_undo"),
    path("f/<code>/import/<int:pk>/failing-rows/", downloads.failing_rows, name="upload_failing_rows"),
    path("f/<code>/import/<int:pk>/mapping/", mappings.edit, name="upload_mapping"),
    path("f/<code>/import/mappings/<int:pk>/delete/", mappings.delete, name="mapping_delete"),
    path("f/<code>/export/", downloads.export, name="export"),
    path("", include("sis_exchange.reports.urls")),
]
