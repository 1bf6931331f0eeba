from django.db.models import QuerySet
from rest_framework import serializers

from sis_core import jobs
from sis_core.api.fields import NoValues, RecordSerializer, shaped, username
from sis_core.api.operations import operation
from sis_core.api.resources import Resource
from sis_core.models import Job


class JobSerializer(RecordSerializer):
    user = username(source="user.username")
    open = serializers.BooleanField(source="is_open", help_text="Ask again until this is false.")

    class Meta:
        model = Job
        left_out = ["facility", "queue", "arguments", "subject", "result", "worker", "heartbeat_at", "suspected_at"]


class JobWithResultSerializer(JobSerializer):
    result = shaped({}, help_text="Such as the id of an `assessment` or a `plan`.")


class Jobs(Resource):
    address = "jobs"
    model = Job
    order = "-pk"
    related = ["user"]
    serializer = JobSerializer
    detail_serializer = JobWithResultSerializer
    filter_by = ["state", "kind", "user", "created_at"]
    search_in = ["title", "message"]

    def rows(self) -> QuerySet[Job]:
        return super().rows().defer("arguments", "result")

    @operation("post", "cancel/")
    def cancel(self, job: Job, given: NoValues) -> Job:
        """Cancel a job

        Whoever started it may, and an SIS responsible. One that has ended stays as it is.
        """
        jobs.cancel(self.user, job)
        return self.again(job)
