"""axe-core over the pages of the demo, and the operator's pages on a phone."""

import re

from axe_playwright_python.sync_playwright import Axe

from sis_dashboard.demo import PASSWORD
from tests.support.browser import settle
from tests.support.crawling import pages_of

START = ["/status/", "/search/?q=pt", "/f/NORTH/quality/?kind=unreported"]
ON_A_PHONE = {"review_queue", "review_bulk", "notification_new", "campaign", "tests_due", "bypass_new", "test_settle"}
SERIOUS = """async (part) => {
  const { violations } = await axe.run(part, { resultTypes: ["violations"] });
  const serious = violations.filter((each) => ["serious", "critical"].includes(each.impact));
  return serious.map((each) => `${each.id}: ${each.nodes[0].html}`);
}"""
# Loading the styles and axe anew would take most of the time, so a page that needs nothing more only lends its content.
SHOW = """(markup) => {
  const content = new DOMParser().parseFromString(markup, "text/html").querySelector("main");
  for (const row of content.querySelectorAll("tbody > tr:nth-child(n + 9)")) row.remove();
  for (const folded of content.querySelectorAll("details")) folded.open = true;
  document.querySelector("main").replaceChildren(...content.childNodes);
}"""


def test_no_page_has_a_serious_finding_and_the_operators_fit_a_phone(installation, visit):
    address = installation.serve("demo")
    page = visit(address, "admin", password=PASSWORD)
    script = Axe().axe_script
    findings, routes, seen, loaded = {}, {}, set(), None

    def load(path):
        page.goto(path)
        settle(page)
        page.evaluate(script)
        return page.evaluate(SERIOUS, "html")

    for route, path, markup in pages_of(page, START, "/f/NORTH/"):
        routes[route] = path
        # Pages of one template are made of the same elements.
        elements = set(re.findall(r'<(\w+)(?:[^>]*? class="([^"]*)")?', markup))
        if elements <= seen:
            continue
        seen |= elements
        assets = re.findall(r'<(?:link|script)[^>]*"(/static/[^"]*)"', markup)
        if assets == loaded:
            page.evaluate(SHOW, markup)
            findings[route] = page.evaluate(SERIOUS, "main")
        else:
            findings[route], loaded = load(path), assets

    page.set_viewport_size({"width": 360, "height": 740})
    for route in sorted(ON_A_PHONE):
        findings[f"{route} on a phone"] = load(routes[route])
        boxes = page.locator("html, .table-responsive")
        hidden = boxes.evaluate_all("all => all.map(box => box.scrollWidth - box.clientWidth)")
        assert set(hidden) == {0}, f"{route} is cut off on a phone"
    page.context.clear_cookies()
    findings["login"] = load("/login/")
    assert len(routes) > 100
    assert {route: found for route, found in findings.items() if found} == {}
