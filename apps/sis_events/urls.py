from django.urls import path

from sis_core.web.guards import facility_page
from sis_events.views import advice, attachments, backlog, beta, campaign, lists, records, review, rules, settling

urlpatterns = [
    path("f/<code>/review/", review.queue, name="review_queue"),
    path("f/<code>/review/several/", backlog.bulk, name="review_bulk"),
    path("f/<code>/review/undo/", advice.undo, name="review_undo"),
    path("f/<code>/review/<int:pk>/", review.review, name="review"),
    path("f/<code>/rules/", rules.rule_page, name="rules"),
    path("f/<code>/notifications/", lists.notification_list, name="notifications"),
    path("f/<code>/notifications/new/", records.notification_edit, name="notification_new"),
    path("f/<code>/notifications/<int:pk>/", records.notification, name="notification"),
    path("f/<code>/notifications/<int:pk>/edit/", records.notification_edit, name="notification_edit"),
    path("f/<code>/notifications/<int:pk>/replace/", records.replace, name="notification_replace"),
    path("f/<code>/campaign/", campaign.campaign, name="campaign"),
    path("f/<code>/tests/", lists.test_list, name="tests"),
    path("f/<code>/tests/<int:pk>/settle/", settling.settle, name="test_settle"),
    path("f/<code>/tests/<int:pk>/attach/", attachments.attach, name="test_attach"),
    path("f/<code>/attachments/<int:pk>/", attachments.download, name="attachment"),
    path("f/<code>/attachments/<int:pk>/delete/", attachments.remove, name="attachment_delete"),
    path("f/<code>/groups/<int:pk>/beta/", beta.group_beta, name="group_beta"),
    path("f/<code>/demands/", lists.demand_list, name="demands"),
    path("f/<code>/standbys/", lists.standby_list, name="standbys"),
    path("f/<code>/replacements/", lists.replacement_list, name="replacements"),
    path("f/<code>/bypasses/", lists.bypass_list, name="bypasses"),
    path("f/<code>/bypasses/<int:pk>/end/", records.end_bypass, name="bypass_end"),
]
for kind in records.KINDS:
    base = f"f/<code>/{kind.list_page}"
    page = kind.model.page
    guard = facility_page(read=kind.model.write_role)
    urlpatterns += [
        path(f"{base}/new/", guard(records.edit), {"kind": kind}, name=f"{page}_new"),
        path(f"{base}/<int:pk>/", records.show, {"kind": kind}, name=page),
        path(f"{base}/<int:pk>/edit/", guard(records.edit), {"kind": kind}, name=f"{page}_edit"),
        path(f"{base}/<int:pk>/delete/", guard(records.delete), {"kind": kind}, name=f"{page}_delete"),
    ]
