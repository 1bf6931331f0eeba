"""The `sisfollow` command: finds the subcommand, prepares the database for it, and turns refusals into messages."""

import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys

from sis_reliability.version import __version__
from sisfollow import standalone

USAGE = """\
usage: sisfollow COMMAND [options]        (sisfollow COMMAND --help says more)

  demo        Serve made-up facilities to look around in
  serve       Serve your own data
  user        Add, list, unlock or deactivate users; give roles, passwords and API tokens
  import      Read tables into a facility, all or nothing
  export      Write a facility as tables that import again
  report      The assessment of a facility
  plan        The cheapest test plan that meets every requirement
  calc        Evaluate a model file
  fit         Fit lifetimes to a table of inspections
  verify      Check the hash chain of the signed records
  backup      Write the whole installation to a file
  restore     Read a backup into an empty installation
  validation  Compare the engine with the published figures

Data lives in SISFOLLOW_HOME. DATABASE_URL selects PostgreSQL, REDIS_URL Celery workers on Redis."""


def main(argv: list[str] | None = None) -> int:
    _write_any_character()
    arguments = sys.argv[1:] if argv is None else argv
    if not arguments or arguments in (["-h"], ["--help"], ["help"]):
        print(USAGE)
        return 0
    command, *rest = arguments
    if command in ("--version", "version"):
        print(__version__)
        return 0
    try:
        if command in {module.name for module in pkgutil.iter_modules(standalone.__path__)}:
            return int(importlib.import_module(f"{standalone.__name__}.{command}").main(rest))
        return _run_in_django(command, rest)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _write_any_character() -> None:
    """Makes redirected output the same on every system. Windows would use its code page, which lacks λ and ≤."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            newline = None if stream.isatty() else "\n"
            stream.reconfigure(encoding=encoding, errors="backslashreplace", newline=newline)


def _run_in_django(command: str, rest: list[str]) -> int:
    if command == "demo":
        os.environ["SISFOLLOW_DEMO"] = "1"
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sisfollow.settings")
    # Loading makes little garbage, and at the end the system takes all memory back: neither is worth a collection.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)

    import django
    from django.core.exceptions import ImproperlyConfigured, ValidationError
    from django.core.management import execute_from_command_line, get_commands
    from django.db import DatabaseError, InterfaceError

    import sisfollow.celery  # noqa: F401
    from sis_core.errors import Refusal, sentences

    try:
        django.setup()
        if command != "help" and command not in get_commands():
            return _refuse(f"there is no command {command!r}\n\n{USAGE}")
        execute_from_command_line(["sisfollow", command, *rest])
    except (Refusal, ImproperlyConfigured) as error:
        return _refuse(str(error))
    except ValidationError as error:
        return _refuse(sentences(error))
    except (DatabaseError, InterfaceError) as error:
        from sis_core.disk import is_disk_full

        return _refuse(f"{'the disk is full' if is_disk_full(error) else 'the database cannot be used'}: {error}")
    return 0


def _refuse(message: str) -> int:
    print(f"sisfollow: {message}", file=sys.stderr)
    return 1
