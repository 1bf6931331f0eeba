"""The manual, and the meanings of the terms on the pages."""

from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import render

from sis_core import manual
from sis_core.web.guards import Request, user_page


@user_page
def manual_page(request: Request) -> HttpResponse:
    name = request.GET.get("page", "")
    if not name:
        pages = [manual.page(each) for each in manual.names()]
        return render(request, "core/manual_contents.html", {"title": "Manual", "pages": pages})
    if name not in manual.names():
        raise Http404
    page = manual.page(name)
    return render(request, "core/manual_page.html", {"title": page.title, "manual": page})


@user_page
def terms(request: Request) -> JsonResponse:
    return JsonResponse(manual.terms())
