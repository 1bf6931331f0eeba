from django.urls import path

from sis_changes.views import awaiting, decisions, deferrals, drafts, plan, proposals, what_if

urlpatterns = [
    path("awaiting/", awaiting.awaiting, name="awaiting"),
    path("f/<code>/plan/", plan.plan_page, name="plan"),
    path("f/<code>/plan/<int:pk>/propose/", plan.propose, name="plan_propose"),
    path("f/<code>/groups/<int:pk>/what-if/", what_if.what_if, name="interval_what_if"),
    path("f/<code>/sifs/<int:pk>/intervals/", what_if.sif_intervals, name="sif_intervals"),
    path("f/<code>/deferrals/", deferrals.deferral_list, name="deferrals"),
    path("f/<code>/deferrals/new/", deferrals.new, name="deferral_new"),
    path("f/<code>/deferrals/preview/", deferrals.preview, name="deferral_preview"),
    path("f/<code>/deferrals/<int:pk>/", deferrals.deferral_page, name="deferral"),
    path("f/<code>/deferrals/<int:pk>/withdraw/", deferrals.withdraw, name="deferral_withdraw"),
    path("f/<code>/proposals/", proposals.proposal_list, name="proposals"),
    path("f/<code>/proposals/new/", drafts.new, name="proposal_new"),
    path("f/<code>/proposals/new/combination/", drafts.from_combination, name="proposal_combination"),
    path("f/<code>/proposals/<int:pk>/", proposals.proposal_page, name="proposal"),
    path("f/<code>/proposals/<int:pk>/effects/", proposals.effect_list, name="proposal_effects"),
    path("f/<code>/proposals/<int:pk>/change-list/", proposals.change_list, name="proposal_change_list"),
    path("f/<code>/proposals/<int:pk>/intervals/", drafts.intervals, name="proposal_intervals"),
    path("f/<code>/proposals/<int:pk>/refresh/", drafts.refresh, name="proposal_refresh"),
    path("f/<code>/proposals/<int:pk>/reopen/", drafts.reopen, name="proposal_reopen"),
    path("f/<code>/proposals/<int:pk>/sign/", decisions.sign, name="proposal_sign"),
    path("f/<code>/proposals/<int:pk>/implement/", decisions.implement, name="proposal_implement"),
    path("f/<code>/proposals/<int:pk>/withdraw/", decisions.withdraw, name="proposal_withdraw"),
    path("f/<code>/proposals/evidence/<int:pk>/remove/", drafts.remove_evidence, name="evidence_remove"),
    path("f/<code>/proposals/evidence/<int:pk>/", proposals.evidence_file, name="evidence_file"),
    path("f/<code>/proposals/signed/<int:pk>/", proposals.signed_file, name="signed_file"),
]
