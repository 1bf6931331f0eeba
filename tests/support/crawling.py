"""Finds one address of each page by following the links of a running server."""

import html
import re
from urllib.parse import urljoin, urlsplit

from django.urls import Resolver404, resolve

DOWNLOADS = re.compile(r"export|file|template|failing_rows|sif_model|^attachment$|^api_(?!docs)")


def pages_of(page, start, narrowed_to=""):
    """Yields (route, address, markup) for each route that links lead to from the start, as the signed-in user.

    A facility's pages must begin with `narrowed_to`.
    """
    waiting, tried, routes = list(start), set(start), set()
    while waiting:
        address = waiting.pop(0)
        route = _route(address)
        if route in routes:
            continue
        answer = page.request.get(address, max_redirects=0)
        if answer.status == 302:
            links = [answer.headers["location"]]
        elif answer.ok and "html" in answer.headers["content-type"]:
            routes.add(route)
            markup = answer.text()
            yield route, address, markup
            links = re.findall(r'<a [^>]*?href="([/?][^"#]*)', markup)
        else:
            continue
        for link in (urljoin(address, html.unescape(each)) for each in links):
            is_ours = link.startswith(narrowed_to) or not link.startswith("/f/")
            if is_ours and link not in tried and "export=" not in link and _route(link):
                tried.add(link)
                waiting.append(link)


def _route(address):
    try:
        name = resolve(urlsplit(address).path).url_name
    except Resolver404:
        return None
    if DOWNLOADS.search(name):
        return None
    return f"{name} page" if name == "help" and "?" in address else name
