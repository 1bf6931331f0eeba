"""All that a program can be written against, as one line for each thing. A release's lines must all still hold."""

import argparse
import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
from contextlib import suppress
from datetime import date
from unittest import mock

from django.apps import apps

from sis_assessment.services.assessing import outcome_of
from sis_core.api.reference import openapi_schema
from sis_exchange.kinds import KINDS
from sisfollow import cli
from tests.support.routes import all_routes

# Of an app. Its views, forms and calculations are its own business.
PUBLIC_MODULES = ("models", "services", "selectors")
MAY_BE_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def interface(facility):
    """The facility must be the reference one, whose report has every key."""
    report = outcome_of(facility, date(2025, 12, 30)).report()
    return {*routes(), *api(), *commands(), *columns(), *keys("report", report), *python_names()}


def routes():
    for route in all_routes():
        yield f"route /{route.pattern}"


def api():
    schema = json.loads(json.dumps(openapi_schema()))
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            yield f"api {method.upper()} {path}"
            for parameter in operation.get("parameters", ()):
                if parameter["in"] == "query":
                    yield f"api {method.upper()} {path}?{parameter['name']}"
    for name, shape in schema["components"]["schemas"].items():
        for field in shape.get("properties", ()):
            yield f"api {name}.{field}"


def commands():
    for name in re.findall(r"^  (\w+)  ", cli.USAGE, re.MULTILINE):
        yield from _options(f"command {name}", _parser_of(name))


class _Parsing(Exception):
    pass


def _parser_of(command):
    """Starts the command, and stops it where it would read its arguments."""

    def stop(parser, *arguments, **options):
        if command in parser.prog:
            raise _Parsing(parser)
        return real(parser, *arguments, **options)

    real = argparse.ArgumentParser.parse_known_args
    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", stop), mock.patch.dict("os.environ"):
        try:
            cli.main([command])
        except _Parsing as stopped:
            return stopped.args[0]
    raise AssertionError(f"{command} reads no arguments")


def _options(start, parser):
    yield start
    for action in parser._actions:
        for flag in action.option_strings:
            yield f"{start} {flag}"
            yield from (f"{start} {flag} {choice}" for choice in action.choices or ())
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from _options(f"{start} {name}", subparser)


def columns():
    for name, kind in KINDS.items():
        for column in kind.columns:
            yield f"column {name} {column.name}"


def keys(start, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(f"{start}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{start}.{key}"
            yield from keys(f"{start}.{key}", item)


def python_names():
    roots = ["sis_reliability"]
    for app in apps.get_app_configs():
        if app.name.startswith("sis_"):
            roots += [f"{app.name}.{name}" for name in PUBLIC_MODULES]
    for root in roots:
        for module in _modules(root):
            for name, value in _public(module):
                yield from _described(f"python {module.__name__}.{name}", value)


def _modules(root):
    with suppress(ModuleNotFoundError):
        package = importlib.import_module(root)
        yield package
        for found in pkgutil.walk_packages(getattr(package, "__path__", []), f"{root}."):
            yield importlib.import_module(found.name)


def _public(module):
    """What it lists in `__all__`, and the functions and classes that it defines."""
    listed = getattr(module, "__all__", ())
    for name, value in vars(module).items():
        is_own = callable(value) and getattr(value, "__module__", None) == module.__name__
        if name in listed or (is_own and not name.startswith("_")):
            yield name, value


def _described(start, value):
    yield start
    if not inspect.isclass(value):
        yield from calls(start, value)
        return
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields") or "__init__" in vars(value):
        yield from calls(start, value)
    # A member may move to a base class in the same module.
    bases = [base for base in reversed(value.__mro__) if base.__module__ == value.__module__]
    for name, member in {name: member for base in bases for name, member in vars(base).items()}.items():
        is_own = inspect.isfunction(member) and member.__module__ == value.__module__
        if not name.startswith("_") and (is_own or isinstance(member, property | classmethod | staticmethod)):
            yield f"{start}.{name}"
            yield from calls(f"{start}.{name}", getattr(value, name))


def calls(start, function):
    """Each way to call it. So a parameter that is renamed, moved or newly required takes a line away."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    positional = [each for each in parameters if each.kind in MAY_BE_POSITIONAL]
    named = [each for each in parameters if each.kind is each.KEYWORD_ONLY]
    needed = [f"{each.name}=" for each in named if each.default is each.empty]
    fewest = sum(each.default is each.empty for each in positional)
    for count in range(fewest, len(positional) + 1):
        yield f"{start}({', '.join([each.name for each in positional[:count]] + needed)})"
    for each in named:
        yield f"{start}(..., {each.name}=)"
