"""A client that checks every answer against the schema, so each test also tests the schema."""

import json
import re
from functools import cache

from django.test import Client
from django.urls import Resolver404, resolve
from jsonschema import Draft202012Validator

from sis_core.api.reference import openapi_schema
from sis_core.services.accounts import issue_token


@cache
def schema():
    return json.loads(json.dumps(openapi_schema()))


def check_against_schema(method, path, answer):
    try:
        route = "/" + re.sub(r"<(\w+)>", r"{\1}", resolve(path).route.replace("<int:pk>", "<id>"))
    except Resolver404:
        route = ""
    described = schema()["paths"].get(route, {}).get(method.lower())
    if described:
        assert str(answer.status_code) in described["responses"], answer.content
        content = described["responses"][str(answer.status_code)].get("content", {})
        assert list(content) == ([answer["Content-Type"]] if answer.status_code != 204 else [])
        shape = content.get("application/json", {}).get("schema")
    else:
        shape = {"$ref": "#/components/schemas/Error"} if answer.status_code >= 400 else None
    if shape:
        Draft202012Validator(shape | {"components": schema()["components"]}).validate(answer.json())


class Api:
    """Paths without a leading slash are within the facility PLANT. Each call says which status it expects."""

    def __init__(self, user):
        self.client = Client(headers={"Authorization": f"Token {issue_token(None, user)}"})

    def send(self, method, path, body=None, status=200, headers=None, content_type="application/json"):
        path = path if path.startswith("/") else f"/api/v1/facilities/PLANT/{path}"
        text = body if isinstance(body, str | bytes) else "" if body is None else json.dumps(body)
        self.answer = self.client.generic(method, path, text, content_type, headers=headers)
        assert self.answer.status_code == status, self.answer.content
        check_against_schema(method, path.partition("?")[0], self.answer)
        return self.answer.json() if self.answer.get("Content-Type") == "application/json" else None

    def get(self, path, status=200):
        return self.send("GET", path, status=status)

    def post(self, path, body=None, status=200, **options):
        return self.send("POST", path, body, status, **options)

    def add(self, path, **values):
        return self.post(path, values, 201)

    def patch(self, path, record, status=200, **values):
        body = {"version": record["version"], "why": "test"} | values
        return self.send("PATCH", f"{path}{record['id']}/", body, status)

    def act(self, path, record, action, status=200, **values):
        return self.post(f"{path}{record['id']}/{action}/", {"version": record["version"]} | values, status)

    def rows(self, path):
        return self.get(path)["results"]

    def one(self, path):
        [row] = self.rows(path)
        return row

    def column(self, path, name):
        return [row[name] for row in self.rows(path)]


def fields(error):
    return sorted(each["field"] for each in error["errors"])
