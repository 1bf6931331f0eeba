"""Every route of the URL resolver, as anonymous, outsider and each role. A new route is in it by being a route."""

import re

import pytest
from django.db import connection

from sis_assessment.models import Action
from sis_core.jobs import enqueue
from sis_core.models import Facility, Job, Role, User
from sis_core.services import accounts
from sis_core.services.facilities import create_facility
from sis_core.web import navigation
from tests.support import routes
from tests.support.filling import add_what_the_demo_lacks, fill_with_demo, run_jobs
from tests.support.plant import Plant, add_user
from tests.support.routes import WRITING, Visitor, taken_back, what_it_says

pytestmark = [pytest.mark.django_db, pytest.mark.sweep]

ROUTES = list(routes.all_routes())
each_route = pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.name)

# What the routes say of themselves is checked against these, so opening one up takes a change here too.
PUBLIC = {"health", "login", "logout", "setup", "password_forgotten", "password_reset", "oidc_start", "oidc_callback"}
# To calculate or to order a file, which saves no record.
VIEWERS_MAY_POST = {"study_open", "study_draft", "report_order", "decision_order", "export_order"}
LEAST_ROLE_TO_WRITE = {
    r"^members$": Role.ADMIN,
    r"^(facility_settings|rules|plan_propose|proposal_(new|sign|implement|withdraw|reopen))$": Role.RESPONSIBLE,
    r"^((group|tag|sif|period|standby)_(new|edit|edit_many|retire|structure|merge|delete))$": Role.RESPONSIBLE,
    r"^(group_beta|unsigned_changes?|api_unsigned_changes.*)$": Role.RESPONSIBLE,
    r"^api_(facility$|groups|tags|sifs|periods|standby|mode_rules|plans|proposals|evidence)": Role.RESPONSIBLE,
    r"^(modification_delete|api_modifications.*|deferral|api_deferrals_one_(sign|reject))$": Role.RESPONSIBLE,
    r"^api_.*attach$": Role.RESPONSIBLE,
}
# Values for parameters that no record has a field for, by route.
ARGUMENTS = {}
MARK = "zqhidden"


class Badges(dict):
    """The sidebar's counts, which take a third of a page's time. They stay the same, as every request is taken back."""

    def count(self, entry, request, really=navigation._count):
        key = (entry, request.user.pk, getattr(request, "facility", None))
        if key not in self and request.method == "GET":
            self[key] = really(entry, request)
        return self[key] if key in self else really(entry, request)


class World:
    def __init__(self, badges):
        routes.give_each_model_its_own_ids()
        self.facility = fill_with_demo()
        self.other = Facility.objects.get(code="RIVER")
        self.members = {role: add_user(f"only-{role}", role, self.facility) for role in Role}
        self.as_role = {role: Visitor(user) for role, user in self.members.items()}
        self.by_token = {role: Visitor(user, accounts.issue_token(None, user)) for role, user in self.members.items()}
        outsider, departed = add_user("outsider", Role.ADMIN, self.other), add_user("departed", Role.ADMIN, None)
        self.outsider, self.without_role = Visitor(outsider), Visitor(add_user("without-role", None, None))
        self.outsider_by_token = Visitor(outsider, accounts.issue_token(None, outsider))
        self.strangers = [Visitor(), Visitor(departed), Visitor(departed, accounts.issue_token(None, departed))]
        User.objects.filter(pk=departed.pk).update(is_active=False)
        self.chief = Visitor(add_user("chief", Role.ADMIN, None))
        self.records, self._arguments = routes.samples(self.facility), {}
        self.before_hidden = {
            route: self.seen_by_member(route) for route in ROUTES if self.arguments(route) is not None
        }
        self.hidden = add_hidden_facility()
        badges.clear()  # so that a count which includes it is seen

    def arguments(self, route):
        """Those that an administrator of everything finds a record with; None if there are none."""
        if route not in self._arguments:
            tried = routes.candidates(route, self.records, ARGUMENTS.get(route.name, {}))
            found = (each for each in tried if self.finds(self.chief, routes.address(route, self.facility.code, each)))
            self._arguments[route] = next(found, None) if route.record_parameters else {}
        return self._arguments[route]

    def finds(self, visitor, path):
        statuses = (visitor.ask(method, path).status_code for method in ("GET", *WRITING) if path)
        return next((status for status in statuses if status != 405), 404) != 404

    def path(self, route, code=None):
        if (arguments := self.arguments(route)) is None:
            pytest.fail(
                f"No record fills {route.pattern}. Add one of its kind to NORTH in the demo or in "
                "tests/support/filling.py, or give the route's other parameters in ARGUMENTS."
            )
        return routes.address(route, code or self.facility.code, arguments)

    def seen_by_member(self, route):
        """The page, its export if it has one, and a search for what the hidden facility holds."""
        visitor, path = self.as_role[Role.ADMIN], self.path(route)
        answers = [visitor.ask("GET", path)]
        if "export=csv" in answers[0].body:
            answers.append(visitor.ask("GET", f"{path}?export=csv"))
        has_own_search = answers[0].body.count('name="q"') > 1  # every page has the search box
        if has_own_search or route.is_api or route.name.endswith(("_names", "search")):
            answers.append(visitor.ask("GET", f"{path}?q={MARK[:-1]}&search={MARK[:-1]}"))
        return answers


def add_hidden_facility():
    facility = create_facility(None, MARK.upper(), name=f"{MARK} plant")
    owner, plant = add_user(f"{MARK}-owner", Role.ADMIN, facility), Plant(facility)
    plant.group(MARK, 2e-5, 12, equipment_type="pressure transmitter", tags=2, description=MARK)
    plant.sif(f"{MARK}-SIF", 3, sensor=("1oo1", [f"{MARK}-1"]))
    plant.test_all("2021-01-01")
    plant.notify(f"{MARK}-1", "2022-01-01", "DU", text=MARK)
    plant.notify(f"{MARK}-2", "2022-02-01", text=MARK)
    plant.bypass(f"{MARK}-1", "2022-03-01", reason=MARK)
    plant.demand(f"{MARK}-SIF", "2022-04-01")
    plant.add(Action(group=plant.groups[MARK], title=MARK, owner=owner))
    add_what_the_demo_lacks(facility, owner)
    run_jobs()
    return facility


@pytest.fixture(scope="module")
def world(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), taken_back(), pytest.MonkeyPatch.context() as patch:
        badges = Badges()
        patch.setattr(navigation, "_count", badges.count)
        made = World(badges)
        # Once is enough, since every request is taken back. After each test it would take longer than the test.
        connection.check_constraints()
        patch.setattr(connection, "check_constraints", lambda: None)
        yield made


def assert_refused(visitor, method, path, *statuses):
    answer = visitor.ask(method, path)
    assert (answer.status_code in statuses, answer.wrote) == (True, set()), (visitor.user, method, answer.status_code)
    return answer


@each_route
def test_it_declares_no_less_than_its_address_implies(route):
    assert route.name and route.access, "Every route needs a name and a guard."
    assert (route.access.scope == "public") == (route.name in PUBLIC)
    assert (route.access.scope == "facility") == ("code" in route.parameters)
    assert route.access.scope == "installation" or not route.pattern.startswith("administration/")
    if route.access.scope == "facility" and route.name not in VIEWERS_MAY_POST:
        needed = [role for names, role in LEAST_ROLE_TO_WRITE.items() if re.match(names, route.name)]
        assert route.access.write.rank >= (needed[0] if needed else Role.OPERATOR).rank


@each_route
def test_it_is_closed_to_the_anonymous_and_the_deactivated(world, route):
    path = world.path(route)
    for visitor in world.strangers:
        for method in ("GET", *WRITING):
            if route.name in PUBLIC:
                answer = visitor.ask(method, path)
                assert answer.status_code < 500 and world.facility.name not in answer.body
            elif route.is_api:
                assert_refused(visitor, method, path, 401)
            else:
                assert assert_refused(visitor, method, path, 302).url.startswith("/login/")


@each_route
def test_an_outsider_learns_nothing_of_the_facility(world, route):
    path = world.path(route)
    outsider = world.outsider_by_token if route.is_api else world.outsider
    for visitor in [outsider] if route.access.scope == "facility" else [outsider, world.without_role]:
        for method in route.methods:
            if route.access.scope == "installation":
                answer = assert_refused(visitor, method, path, 403)
            elif route.parameters:
                answer = assert_refused(visitor, method, path, 404, 405)
            else:
                answer = visitor.ask(method, path)
            assert answer.status_code < 500 and world.facility.name not in answer.body and MARK not in answer.body


@each_route
def test_each_role_may_do_just_what_the_route_declares(world, route):
    path, rule = world.path(route), route.access
    for role, visitor in (world.by_token if route.is_api else world.as_role).items():
        for method in route.methods:
            needed = rule.read if method == "GET" else rule.write
            if rule.scope == "installation" or (rule.scope == "facility" and role.rank < needed.rank):
                assert_refused(visitor, method, path, 403)
                continue
            answer = visitor.ask(method, path)
            assert answer.status_code < 500 and MARK not in answer.body.lower(), (role, method)
            if method == "GET" or (role == Role.VIEWER and rule.scope == "facility"):
                assert answer.wrote <= {"sis_core_job"}, "Reading may queue a calculation, and write nothing else."
            if method == "GET":
                assert rule.scope != "facility" or answer.status_code not in (401, 403, 404), role
                assert "default-src 'self'" in answer["Content-Security-Policy"]
                assert not re.search(r"<script(?![^>]*(src=|application/json))|\son[a-z]+=\"", answer.body)
    if rule.scope == "installation":
        assert world.chief.ask("GET", path).status_code in (200, 302, 405)


@pytest.mark.parametrize(
    "route", [each for each in ROUTES if "code" in each.parameters and each.record_parameters], ids=lambda r: r.name
)
def test_a_record_is_not_found_under_another_facilitys_code(world, route):
    """Not even by someone who may see both."""
    for method in route.methods:
        assert_refused(world.chief, method, world.path(route, world.hidden.code), 404, 405)


@each_route
def test_a_hidden_facility_changes_no_page_count_search_or_export(world, route):
    for now, before in zip(world.seen_by_member(route), world.before_hidden[route], strict=True):
        assert MARK not in now.body.lower() and world.other.name not in now.body
        assert what_it_says(now) == what_it_says(before)


def test_the_mark_would_be_seen(world):
    for path in ("/status/", "/status/?export=xlsx", f"/f/{world.hidden.code}/tags/names/?q={MARK[:-1]}"):
        assert MARK in world.chief.ask("GET", path).body


@pytest.mark.parametrize("route", [each for each in ROUTES if "jobs/<" in each.pattern], ids=lambda route: route.name)
def test_the_jobs_of_others_do_not_exist(world, route):
    private = enqueue("assess", MARK, user=world.members[Role.VIEWER])
    for job in (private, Job.objects.filter(facility=world.hidden).first()):
        path = routes.address(route, world.facility.code, dict.fromkeys(route.record_parameters, job.pk))
        for method in ("GET", *WRITING):
            assert_refused(world.as_role[Role.ADMIN], method, path, 404, 405)
