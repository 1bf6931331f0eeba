from django.urls import path

from sis_assessment.views import concerns, crediting, group, outliers, rates, sif, status, tag, wear_out

urlpatterns = [
    path("compare/", outliers.compare, name="compare"),
    path("f/<code>/barriers/", status.barriers, name="barriers"),
    path("f/<code>/open/", status.impairments, name="impairments"),
    path("f/<code>/bypasses/cost/", status.bypass_cost, name="bypass_cost"),
    path("f/<code>/due/", status.tests_due, name="tests_due"),
    path("f/<code>/quality/", concerns.data_quality, name="quality"),
    path("f/<code>/concerns/", concerns.concern_list, name="concerns"),
    path("f/<code>/rates/", rates.rates, name="rates"),
    path("f/<code>/indicators/", rates.group_indicators, name="indicators"),
    path("f/<code>/indicators/sifs/", rates.sif_indicators, name="sif_indicators"),
    path("f/<code>/outliers/", outliers.outliers, name="outliers"),
    path("f/<code>/outliers/actions/", outliers.action_list, name="actions"),
    path("f/<code>/outliers/actions/new/", outliers.action_edit, name="action_new"),
    path("f/<code>/outliers/actions/<int:pk>/", outliers.action_page, name="action"),
    path("f/<code>/outliers/actions/<int:pk>/edit/", outliers.action_edit, name="action_edit"),
    path("f/<code>/groups/<int:pk>/", group.group_page, name="group"),
    path("f/<code>/groups/<int:pk>/left-out/", group.left_out, name="left_out"),
    path("f/<code>/groups/<int:pk>/wear-out/", wear_out.adopt_wear_out, name="group_wear_out"),
    path("f/<code>/periods/new/", group.period_edit, name="period_new"),
    path("f/<code>/periods/<int:pk>/edit/", group.period_edit, name="period_edit"),
    path("f/<code>/periods/<int:pk>/merge/", group.period_merge, name="period_merge"),
    path("f/<code>/sifs/<int:pk>/", sif.sif_page, name="sif"),
    path("f/<code>/sifs/<int:pk>/model/", sif.sif_model, name="sif_model"),
    path("f/<code>/sifs/<int:pk>/methods/", sif.sif_methods, name="sif_methods"),
    path("f/<code>/tags/<int:pk>/", tag.tag_page, name="tag"),
    path("f/<code>/demands/<int:pk>/credit/", crediting.credit, name="credit"),
]
