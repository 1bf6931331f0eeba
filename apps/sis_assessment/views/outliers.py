"""What stands out, what is being done about it, and the comparison across facilities."""

from collections import defaultdict

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse

from sis_assessment import comparison
from sis_assessment.charts.rates import forest
from sis_assessment.forms import ActionForm
from sis_assessment.models import Action
from sis_assessment.views.areas import AreaChoice
from sis_assessment.views.shared import all_standings, standing_for
from sis_core.models import Facility, Role
from sis_core.web.editing import edit_record, record_or_404
from sis_core.web.guards import Request, facility_page, user_page
from sis_core.web.listing import Button, Column, Filter, Listing, link_to, offer
from sis_register.areas import area_filter
from sis_register.views.lists import new_button

ACTOR_COLUMNS = [("Tag", "tag"), ("Group", "group"), ("SIFs", "sifs"), ("Failed", "earlier"), ("And again", "later")]


@facility_page()
def outliers(request: Request, facility: Facility) -> HttpResponseBase:
    standing = standing_for(request, facility)
    actions = Action.objects.filter(facility=facility).select_related("owner", "tag", "group").order_by("-pk")
    on_tag: dict[int, list[Action]] = defaultdict(list)
    on_group: dict[int, list[Action]] = defaultdict(list)
    for action in actions:
        if action.tag_id:
            on_tag[action.tag_id].append(action)
        else:
            on_group[action.group_id].append(action)
    known = comparison.fleets(all_standings(request))
    groups = []
    for pk, figures in standing.groups().items():
        if reason := comparison.outlier_reason(figures, known):
            groups.append({"group_id": pk, "group": figures["group"], "reason": reason, "actions": on_group[pk]})
    area = AreaChoice(request, [standing])
    actors = Listing(
        request,
        [{**row, "actions": on_tag[row["tag_id"]]} for row in area.of_tags(standing.rows("bad_actors"))],
        [Column(heading, key) for heading, key in ACTOR_COLUMNS],
    )
    return actors.respond(
        "Bad actors and outliers", "assessment/outliers.html", standing=standing, groups=groups, area=area
    )


@facility_page()
def action_list(request: Request, facility: Facility) -> HttpResponseBase:
    listing = Listing(
        request,
        Action.objects.filter(facility=facility).select_related("owner", "tag", "group").order_by("-pk"),
        [
            Column("Action", "title", link=link_to("action", facility), wide=True),
            Column("Group", "group__name", link=link_to("group", facility, "group_id")),
            Column("Tag", "tag__name", link=link_to("tag", facility, "tag_id")),
            Column("Owner", "owner__username"),
            Column("State", "state", str.capitalize),
            Column("Due", "due"),
        ],
        search=["title", "note", "owner__username", "tag__name"],
        filters=[Filter("state", "State", Action.State.choices), *area_filter(facility, tag="tag", group="group")],
        empty="No follow-up actions yet. Start one from a bad actor or an outlier.",
    )
    return listing.respond(
        "Follow-up actions", buttons=new_button(request, facility, "New action", "action_new", Role.OPERATOR)
    )


@facility_page()
def action_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    action = record_or_404(Action, facility, pk)
    edit = Button("Update", reverse("action_edit", args=[facility.code, pk]), "pencil")
    return render(
        request,
        "core/record.html",
        {"title": action.title, "record": action, "buttons": offer(request, Role.OPERATOR, edit)},
    )


@facility_page(read=Role.OPERATOR)
def action_edit(request: Request, facility: Facility, pk: int | None = None) -> HttpResponse:
    lead = (
        "Find and remove the cause. Consider more frequent tests until then, and whether other tags share the problem."
    )
    back = reverse("outliers", args=[facility.code])
    return edit_record(
        request, facility, ActionForm, pk, back=back, initial={"owner": request.user}, lead=lead, single=True
    )


@user_page
def compare(request: Request) -> HttpResponse:
    standings = all_standings(request)
    known = comparison.fleets(standings)
    widest = max(known, key=lambda key: (len(known[key].samples), known[key].pooled.rate), default="")
    asked_for = request.GET.get("type", "")
    chosen = asked_for if asked_for in known else widest
    context: dict[str, object] = {
        "title": "Compare facilities",
        "standings": standings,
        "fleets": known,
        "chosen": chosen,
    }
    if known:
        context |= {"fleet": known[chosen], "chart": forest(known[chosen])}
    return render(request, "assessment/compare.html", context)
