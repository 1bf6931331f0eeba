import html
import re

from django.contrib.staticfiles import finders

from sis_core import manual


def test_every_link_and_picture_of_the_manual_leads_somewhere():
    pages = {name: manual.page(name) for name in manual.names()}
    places = set(pages) | {f"{name}#{section.anchor}" for name, page in pages.items() for section in page.sections}
    assert set(manual.PLACES) <= places
    for name, page in pages.items():
        for address in map(html.unescape, re.findall(r'<a href="([^"]*)"', page.html)):
            place = name + address if address.startswith("#") else address.removeprefix("/help/?page=")
            assert place in places or address.startswith("https://"), (name, address)
        for picture in re.findall(r'<img src="([^"]*)"', page.html):
            assert finders.find(picture.removeprefix("/static/")), picture


def test_help_opens_the_manual_where_it_tells_of_the_page(plant, signed_in):
    operator = signed_in("operator")
    assert 'href="/help/?page=operator#a-backlog"' in operator.get("/f/PLANT/review/several/").text
    assert '<h2 id="a-backlog">' in operator.get("/help/?page=operator").text
    assert "Guide for the operator" in operator.get("/help/").text
    assert operator.get("/help/?page=../README").status_code == 404
    assert operator.get("/help/terms/").json()["DU"].startswith("Dangerous undetected")
