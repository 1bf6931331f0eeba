"""Saving, copying and deleting studies."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_core.web.tags import plain
from sis_reliability.model.data import ModelData
from sis_studies.cases import as_text, checked, labels, numbers_in, place_in_words
from sis_studies.models import Contents, Study
from sis_studies.services.calculations import delete_calculation
from sis_studies.starters import Start

_MOST_NOTED = 12


def create_study(writer: Writer, start: Start) -> Study:
    contents = Contents.objects.create(facility=writer.facility, text=as_text(checked(start.cases)))
    study = Study(name=start.name, notes=start.notes, origin=start.origin[:400], target=start.target, contents=contents)
    return writer.create(study)


def update_study(writer: Writer, study: Study, values: Mapping[str, object], *, version: int | None = None) -> Study:
    """Saves changes to a study, noting in its history which numbers changed.

    `values` holds any of name, notes, target and cases.
    """
    stored = writer.current(study, version)
    values = dict(values)
    cases = checked(values.pop("cases", stored.cases))
    if as_text(cases) != stored.contents.text:
        values["contents"] = Contents.objects.create(facility=writer.facility, text=as_text(cases))
    saved = writer.update(stored, values)
    for label, before, after in islice(_differences(stored.cases, cases), _MOST_NOTED):
        writer.annotate(saved, label, before, after)
    return saved


def add_case(writer: Writer, study: Study, case: ModelData) -> Study:
    """Adds a case to the study, unless it has that very case already."""
    stored = writer.current(study)
    return stored if case in stored.cases else update_study(writer, stored, {"cases": [*stored.cases, case]})


def copy_study(writer: Writer, study: Study, **changes: Any) -> Study:
    """Saves a copy of a study without its calculations. `changes` holds any of name, notes, target and cases."""
    start = Start(name=study.name, cases=study.cases, target=study.target, origin=f"Copy of {study}", notes=study.notes)
    start = replace(start, **changes)
    name = free_name(writer, f"{start.name[:85]} (copy)") if start.name == study.name else start.name
    return create_study(writer, replace(start, name=name))


def delete_study(writer: Writer, study: Study, *, version: int | None = None) -> None:
    """Deletes a study with its calculations. Evidence made from it stays."""
    for calculation in writer.current(study, version).calculations.all():
        delete_calculation(writer, calculation)
    writer.delete(study, version=version)


def free_name(writer: Writer, wanted: str) -> str:
    """Gives the wanted name, with a number after it if one of the facility's studies has it already."""
    taken = set(Study.objects.filter(facility=writer.facility).values_list("key", flat=True))
    names = (wanted[:100] if n == 1 else f"{wanted[:93]} {n}" for n in range(1, len(taken) + 2))
    return next(name for name in names if natural_key(name) not in taken)


def _differences(old: list[ModelData], new: list[ModelData]) -> Iterator[tuple[str, str, str]]:
    yield "Cases", ", ".join(labels(old))[:400], ", ".join(labels(new))[:400]
    before = dict(zip(labels(old), old, strict=True))
    for name, case in zip(labels(new), new, strict=True):
        was = dict(numbers_in(before.get(name, case)))
        now = dict(numbers_in(case))
        for place in now | was:
            if was.get(place) != now.get(place):
                yield f"{name}: {place_in_words(place)}", plain(was.get(place))[:200], plain(now.get(place))[:200]
