"""A mapping decides what files say, so changing it takes the role that its kind of table takes."""

from typing import TypedDict

from sis_core import access
from sis_core.models import Facility, User
from sis_core.services.writing import Writer, changing
from sis_exchange.kinds import KINDS
from sis_exchange.models import Mapping


class MappingValues(TypedDict):
    kind: str
    columns: dict[str, str]  # this and `codes` are as in `SavedMapping`
    codes: dict[str, dict[str, str]]
    name: str
    date_order: str
    decimal: str


def save_mapping(user: User | None, facility: Facility, values: MappingValues, used: Mapping | None = None) -> Mapping:
    """Saves a mapping. It replaces that for the same headings, or else the one `used` so far if the name stays."""
    with changing(facility, user, "Mapping for imports", role=KINDS[values["kind"]].role) as writer:
        stored = Mapping.objects.filter(facility=facility)
        replaced = next((each for each in stored if each.columns.keys() == values["columns"].keys()), None)
        if replaced is None and used and used.name == values["name"]:
            replaced = used
        if replaced is None:
            return writer.create(Mapping(**values))
        access.require(user, facility, KINDS[replaced.kind].role)
        return writer.update(replaced, values)


def delete_mapping(writer: Writer, mapping: Mapping, version: int | None = None) -> None:
    access.require(writer.user, writer.facility, KINDS[mapping.kind].role)
    writer.delete(mapping, version=version)
