"""Schemathesis against our own schema. API_EXAMPLES and API_SEED make a longer or another run."""

import json
import os
import random
from contextlib import contextmanager
from importlib.resources import files

import jsonschema_rs
import pytest
import schemathesis
from django.core import signals
from django.core.handlers.wsgi import WSGIHandler
from django.db import close_old_connections, transaction
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.generators import SchemaGenerator
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from sis_core.models import Role
from sis_core.services import accounts
from tests.api.client import Api, schema
from tests.api.world import World

EXAMPLES, SEED = int(os.environ.get("API_EXAMPLES", "3")), int(os.environ.get("API_SEED", "61511"))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def test_the_schema_is_valid_and_made_without_warnings():
    GENERATOR_STATS.reset()
    made = json.loads(json.dumps(SchemaGenerator().get_schema(public=True)))
    assert not GENERATOR_STATS
    # drf-spectacular's own check of the same rules takes ten seconds.
    rules = json.loads((files("drf_spectacular.validation") / "openapi_3_1_schema.json").read_text())
    validator = jsonschema_rs.validator_for(rules)
    validator.validate(made)
    assert not validator.is_valid(made | {"paths": {"/wrong/": {"get": {"parameters": [{"name": "nowhere"}]}}}})


def test_the_schema_and_its_page_are_for_signed_in_users(client, signed_in):
    assert client.get("/api/v1/schema/").status_code == 401
    assert client.get("/api/docs/").url.startswith("/login/")
    assert signed_in("viewer").get("/api/v1/schema/").json() == schema()


@contextmanager
def within_the_tests_transaction():
    """Django's own handler would close the connection around each request."""
    both = (signals.request_started, signals.request_finished)
    for signal in both:
        signal.disconnect(close_old_connections)
    yield
    for signal in both:
        signal.connect(close_old_connections)


class Trial:
    """Generated values seldom name a real record, so each is also tried as the one change to a right request."""

    def __init__(self, operation, world, token):
        self.operation, described = operation, operation.definition.raw
        path = world.path(operation.path)
        self.place = {"code": "PLANT"} if "{code}" in operation.path else {}
        self.place |= {"id": int(path.split("/")[6])} if "{id}" in operation.path else {}
        names = {each["name"] for each in described.get("parameters", ())}
        self.headers = {"Authorization": f"Token {token}"}
        self.precondition = {"If-Match": f'"{world.version(path)}"'} if "If-Match" in names else {}
        self.query = world.query(operation.path) | ({"why": "test"} if "why" in names else {})
        self.body = None
        if shape := described.get("requestBody", {}).get("content", {}).get("application/json"):
            taken = schema()["components"]["schemas"][shape["schema"]["$ref"].rpartition("/")[2]].get("properties", {})
            self.body = world.body(described["operationId"]) | ({"why": "test"} if "why" in taken else {})

    def right(self, query=None, body=None):
        content = {} if self.body is None else {"body": self.body | (body or {}), "media_type": "application/json"}
        return self.send(
            self.operation.Case(query=self.query | (query or {}), headers=dict(self.precondition), **content)
        )

    def send(self, case):
        case.path_parameters = self.place
        with transaction.atomic():
            response = case.call(headers=self.headers | dict(case.headers or {}))
            transaction.set_rollback(True)
        case.validate_response(response, checks=CHECKS)
        return response

    def run(self, mode):
        chance = random.Random(SEED)

        @seed(SEED)
        @settings(
            max_examples=EXAMPLES,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(self.operation.as_strategy(generation_mode=mode, path_parameters=self.place))
        def generated(case):
            self.send(case)
            body = case.body if self.body is not None and isinstance(case.body, dict) else {}
            changes = [{"query": {name: value}} for name, value in (case.query or {}).items()]
            changes += [{"body": {name: value}} for name, value in body.items()]
            for change in chance.sample(changes, min(len(changes), EXAMPLES - 1)):
                self.right(**change)

        generated()


@pytest.mark.sweep
def test_no_request_gets_a_server_error_or_an_answer_that_the_schema_does_not_describe(facility, users):
    world = World(facility, users)
    accounts.set_role(None, world.desk.author, None, Role.ADMIN)
    token, world.api = accounts.issue_token(None, world.desk.author), Api(world.desk.author)
    described = schemathesis.openapi.from_dict(json.loads(json.dumps(schema())))
    described.app = WSGIHandler()
    trials = [Trial(each.ok(), world, token) for each in described.get_all_operations()]
    with within_the_tests_transaction():
        refused = {t.operation.label: answer.text for t in trials if (answer := t.right()).status_code >= 300}
        uploads = {
            f"POST /api/v1/facilities/{{code}}/{route}/" for route in ("imports", "attachments", "evidence/documents")
        }
        assert set(refused) == uploads, refused  # they have no files
        for trial in trials:
            trial.run(GenerationMode.POSITIVE)
            if trial.body is not None or list(trial.operation.query):
                trial.run(GenerationMode.NEGATIVE)
