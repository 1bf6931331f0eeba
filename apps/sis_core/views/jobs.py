from django.http import HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from sis_core import access, jobs
from sis_core.models import Facility, Job
from sis_core.web.editing import next_url
from sis_core.web.guards import Request, facility_page, user_page
from sis_core.web.listing import Column, Filter, Listing
from sis_core.web.tags import status

TONES = {"queued": "unknown", "running": "info", "done": "ok", "failed": "failed", "cancelled": "unknown"}


@facility_page()
def job_list(request: Request, facility: Facility) -> HttpResponseBase:
    listing = Listing(
        request,
        Job.objects.filter(facility=facility).select_related("user").defer("arguments", "result"),
        [
            Column("Job", "title", link=Job.get_absolute_url, wide=True),
            Column("State", "state", lambda state: status(TONES[state], Job.State(state).label)),
            Column("Started by", "user__username"),
            Column("Queued", "created_at"),
            Column("Finished", "finished_at"),
            Column("Message", "message", wide=True),
        ],
        search=["title", "message"],
        filters=[Filter("state", "State", Job.State.choices)],
    )
    return listing.respond("Jobs", lead="Work done in the background during the last 30 days.")


@user_page
def job_detail(request: Request, pk: int) -> HttpResponse:
    job = get_object_or_404(access.visible_jobs(request.user), pk=pk)
    if job.facility:
        request.facility = job.facility
    return render(request, "core/job.html", {"title": job.title, "job": job, "tone": TONES[job.state]})


@user_page
def job_state(request: Request, pk: int) -> HttpResponse:
    job = get_object_or_404(access.visible_jobs(request.user).defer("arguments", "result"), pk=pk)
    return JsonResponse(
        {"open": job.is_open, "progress": job.progress, "message": job.message or job.get_state_display()}
    )


@user_page
@require_POST
def job_cancel(request: Request, pk: int) -> HttpResponse:
    job = get_object_or_404(access.visible_jobs(request.user), pk=pk)
    jobs.cancel(request.user, job)
    return redirect(next_url(request, job.get_absolute_url()))
