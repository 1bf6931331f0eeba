"""Every route that the URL resolver knows, and addresses for them made from real records."""

import io
import re
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import SequenceMatcher
from zipfile import ZipFile

from django.apps import apps
from django.db import connection, transaction
from django.db.models import Min
from django.test import Client
from django.urls import NoReverseMatch, URLResolver, get_resolver, reverse

from sis_core.backups.tables import continue_after
from sis_core.models import Facility
from sis_core.web.guards import Access, access_of

WRITING = ("POST", "PUT", "PATCH", "DELETE")


@dataclass(frozen=True)
class Route:
    name: str
    pattern: str
    parameters: tuple
    access: Access | None

    @property
    def is_api(self):
        return self.pattern.startswith("api/v1/")

    @property
    def methods(self):
        """A page's guard treats all writing methods as one."""
        return ("GET", *WRITING) if self.is_api else ("GET", "POST")

    @property
    def record_parameters(self):
        return [name for name in self.parameters if name != "code"]


def all_routes(patterns=None, prefix="", inherited=()):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        text, parameters = prefix + str(each.pattern), (*inherited, *each.pattern.regex.groupindex)
        if isinstance(each, URLResolver):
            yield from all_routes(each.url_patterns, text, parameters)
        else:
            yield Route(each.name, text, parameters, access_of(each.callback))


def our_models():
    return [model for model in apps.get_models() if model._meta.app_label.startswith("sis_")]


def give_each_model_its_own_ids():
    """An id then says which kind of record a route takes."""
    for number, model in enumerate(our_models(), start=1):
        continue_after(model, number * 1_000_000)


def samples(facility):
    """A few records of each model that belong to the facility or to none, numbered within their model."""
    found = []
    for model in our_models():
        links = {field.name: field.related_model for field in model._meta.fields if field.is_relation}
        paths = [name for name, target in links.items() if target is Facility]
        paths += [f"{name}__facility" for name, target in links.items() if hasattr(target, "facility")]
        rows = model._base_manager.filter(**dict.fromkeys(paths[:1], facility)).order_by("pk")
        sorts = [field.name for field in model._meta.fields if field.name in ("kind", "state")]
        firsts = rows.order_by().values(*sorts).annotate(first=Min("pk")) if sorts else []
        of_each_sort = rows.filter(pk__in=[each["first"] for each in firsts])
        found += enumerate(dict.fromkeys([*rows[:1], *of_each_sort, *rows.reverse()[:1]]))
    return found


def candidates(route, records, given):
    """The arguments that each record would give, the likeliest first."""
    words = re.sub(r"[^a-z]", "", route.pattern.rpartition("<")[0].rpartition(">")[2] + route.name)

    def unlikeness(numbered):
        name = numbered[1]._meta.model_name
        return min(numbered[0], 1) * (name not in words), -SequenceMatcher(
            None, name, words
        ).find_longest_match().size - (name in words) * 10

    for _, record in sorted(records, key=unlikeness):
        values = {
            name: given.get(name) or (record.pk if name in ("pk", "id") else getattr(record, name, None))
            for name in route.record_parameters
        }
        if None not in values.values():
            yield values


def address(route, code, arguments):
    try:
        return reverse(route.name, kwargs=arguments | ({"code": code} if "code" in route.parameters else {}))
    except NoReverseMatch:
        return None


@contextmanager
def taken_back():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


class Visitor:
    """Its requests leave no trace. Each answer has `body`, and `wrote`: the tables that the request wrote to."""

    client = Client()

    def __init__(self, user=None, token=""):
        self.user, self.headers = user, {"Authorization": f"Token {token}"} if token else {}
        self.client.cookies.clear()
        if user and not token:
            self.client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
        self.cookies = {name: cookie.value for name, cookie in self.client.cookies.items()}

    def ask(self, method, path):
        wrote = set()

        def watch(execute, sql, *rest):
            wrote.update(re.findall(r'^\s*(?:INSERT(?: OR \w+)? INTO|UPDATE|DELETE FROM) "?(\w+)', sql))
            return execute(sql, *rest)

        self.client.cookies.clear()
        self.client.cookies.load(self.cookies)
        content = (
            ("{}", "application/json") if path.startswith("/api/") else ("x=", "application/x-www-form-urlencoded")
        )
        with taken_back(), connection.execute_wrapper(watch):
            answer = self.client.generic(method, path, *(content if method != "GET" else ()), headers=self.headers)
            answer.body = _text_of(answer.getvalue())
        answer.wrote = wrote
        return answer


def _text_of(content):
    if content.startswith(b"PK"):
        with ZipFile(io.BytesIO(content)) as archive:
            return "".join(_text_of(archive.read(name)) for name in archive.namelist() if "docProps" not in name)
    return "" if content.startswith(b"%PDF") else content.decode(errors="replace")


def what_it_says(answer):
    """Without what differs from one request to the next."""
    text = re.sub(r"<[^>]*>", " ", answer.body) if "html" in answer.get("Content-Type", "") else answer.body
    return answer.status_code, re.sub(r"\d\d:\d\d(:[\d.]+)?", "", text).split()
