from django.urls import path

from sis_studies.views import calculations, editor, studies

urlpatterns = [
    path("f/<code>/studies/", studies.study_list, name="studies"),
    path("f/<code>/studies/start/", studies.study_start, name="study_start"),
    path("f/<code>/studies/compare/", studies.study_compare, name="study_compare"),
    path("f/<code>/studies/new/", editor.new_study, name="study_new"),
    path("f/<code>/studies/open/", editor.open_model_file, name="study_open"),
    path("f/<code>/studies/draft/", editor.edit_draft, name="study_draft"),
    path("f/<code>/studies/<int:pk>/", editor.study_page, name="study"),
    path("f/<code>/studies/<int:pk>/export/", studies.study_export, name="study_export"),
    path("f/<code>/studies/<int:pk>/attach/", studies.study_attach, name="study_attach"),
    path("f/<code>/studies/<int:pk>/delete/", studies.study_delete, name="study_delete"),
    path("f/<code>/studies/<int:pk>/calculate/", calculations.new_calculation, name="study_calculate"),
    path("f/<code>/studies/fits/", calculations.fit_list, name="fits"),
    path("f/<code>/studies/fits/new/", calculations.new_fit, name="fit_new"),
    path("f/<code>/studies/results/<int:pk>/", calculations.calculation_page, name="study_calculation"),
    path(
        "f/<code>/studies/results/<int:pk>/progress/",
        calculations.calculation_progress,
        name="study_calculation_progress",
    ),
    path("f/<code>/studies/results/<int:pk>/export/", calculations.calculation_export, name="study_calculation_export"),
    path("f/<code>/studies/results/<int:pk>/attach/", calculations.calculation_attach, name="study_calculation_attach"),
    path("f/<code>/studies/results/<int:pk>/delete/", calculations.calculation_delete, name="study_calculation_delete"),
]
