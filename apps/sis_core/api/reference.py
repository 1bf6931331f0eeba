"""The schema, and the page that shows it."""

from functools import cache
from threading import Lock

from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.views import SpectacularSwaggerSplitView
from rest_framework.request import Request
from rest_framework.response import Response

from sis_core.api.base import UserApiView
from sis_core.web.guards import user_page

_generating = Lock()  # the generator keeps its state on shared objects


@cache
def openapi_schema() -> dict[str, object]:
    return dict(SchemaGenerator().get_schema(public=True))


class SchemaView(UserApiView):
    schema = None

    def get(self, request: Request) -> Response:
        with _generating:
            return Response(openapi_schema())


class ReferencePage(SpectacularSwaggerSplitView):
    """The page that shows the schema. Its script is a request of its own, since none may run inline."""

    schema = None
    url_name = "api_schema"
    template_name = "core/api_reference.html"


reference_page = user_page(ReferencePage.as_view())
