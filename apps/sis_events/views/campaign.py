"""Entering many test results at once."""

from django.contrib import messages
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpResponse
from django.shortcuts import redirect, render

from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.formatting import counted
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_events.forms import CampaignForm, CampaignTagsForm
from sis_events.models import TestRecord
from sis_events.services.recording import record_campaign
from sis_events.views.settling import point_to_settlement
from sis_register.models import Tag
from sis_register.selectors import in_service, tags_of
from sis_register.views.lists import by_name

MOST_TAGS = 500
MOST_POINTED_TO = 5


@facility_page(read=Role.OPERATOR)
def campaign(request: Request, facility: Facility) -> HttpResponse:
    which = CampaignTagsForm(request.GET, facility)
    form = CampaignForm(posted(request))
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            with changing(facility, request.user, data["why"] or "Test campaign") as writer:
                results = _results(request, facility)
                count, opened = record_campaign(
                    writer, data["date"], data["kind"], results, notify_failures=data["notify"]
                )
            waiting = f" {counted(len(opened), 'notification')} opened for review." if opened else ""
            messages.success(request, f"{counted(count, 'test')} recorded.{waiting}")
            failed = [tag for tag, result in results.items() if result == TestRecord.Result.FAIL]
            tests = TestRecord.objects.filter(tag__in=failed[:MOST_POINTED_TO], date=data["date"], kind=data["kind"])
            for test in tests:
                point_to_settlement(request, test)
            return redirect("tests", facility.code)
    tags = list(_tags(which, facility)[: MOST_TAGS + 1])
    context = {
        "title": "Enter a test campaign",
        "which": which,
        "form": form,
        "most": MOST_TAGS,
        "rows": [(tag, request.POST.get(f"tag-{tag.pk}", "")) for tag in tags[:MOST_TAGS]],
        "cut": len(tags) > MOST_TAGS,
    }
    return render(request, "events/campaign.html", context)


def _tags(which: CampaignTagsForm, facility: Facility) -> QuerySet[Tag]:
    if not which.is_valid() or not any(which.cleaned_data.values()):
        return Tag.objects.none()
    chosen = which.cleaned_data
    tags = tags_of(chosen["sif"]) if chosen["sif"] else Tag.objects.filter(facility=facility)
    tags = tags.filter(group=chosen["group"]) if chosen["group"] else tags
    last = TestRecord.objects.filter(tag=OuterRef("pk"), kind="proof").order_by("-date").values("date")[:1]
    return tags.filter(in_service(today()), by_name(chosen["q"])).annotate(last_test=Subquery(last)).order_by("key")


def _results(request: Request, facility: Facility) -> dict[Tag, str]:
    """Gives the result that was entered for each tag."""
    results = {}
    for name, result in request.POST.dict().items():
        pk = name.removeprefix("tag-")
        if name.startswith("tag-") and result and pk.isdecimal() and len(pk) < 18:
            results[int(pk)] = str(result)
    tags = Tag.objects.filter(facility=facility).in_bulk(results)
    if not tags or len(tags) < len(results):
        raise Refusal("Mark at least one tag of this facility as passed or failed.")
    return {tags[pk]: result for pk, result in results.items()}
