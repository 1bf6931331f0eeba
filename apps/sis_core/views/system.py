"""Whether the services behind the pages are doing their work."""

from django.conf import settings
from django.db import connection
from django.http import HttpResponse
from django.shortcuts import render

from sis_core import disk
from sis_core.jobs import Queue, broker
from sis_core.models import ChangeSet, Job
from sis_core.services import passwords
from sis_core.web.guards import Request, installation_page


@installation_page
def system(request: Request) -> HttpResponse:
    jobs = Job.objects.defer("arguments", "result")
    queues = []
    for queue in Queue:
        waiting = jobs.filter(queue=queue, state=Job.State.QUEUED)
        running = list(jobs.filter(queue=queue, state=Job.State.RUNNING))
        oldest = waiting.order_by("pk").first()
        queues.append(
            {
                "name": queue.value,
                "waiting": waiting.count(),
                "running": len(running),
                "oldest": oldest,
                # Waiting behind a job that is alive is no fault.
                "stalled": all(job.is_held_up for job in running) if running else bool(oldest and oldest.is_held_up),
                "last": jobs.filter(queue=queue, state=Job.State.DONE).first(),
            }
        )
    context = {
        "title": "System",
        "database": connection.display_name,
        "rooms": disk.rooms(),
        "redis": broker.is_reachable() if settings.REDIS_URL else None,
        "queues": queues,
        "failed": jobs.filter(state=Job.State.FAILED).select_related("facility")[:10],
        "backup": ChangeSet.objects.filter(topic=ChangeSet.Topic.SYSTEM, summary__startswith="Made a backup").first(),
        "mail": passwords.can_mail(),
        "issuer": settings.OIDC_ISSUER,
        "https": settings.HTTPS,
        "time_zone": settings.TIME_ZONE,
        "log_folder": settings.LOG_FOLDER if settings.LOG_DAYS else None,
    }
    return render(request, "accounts/system.html", context)
