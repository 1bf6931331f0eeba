"""A mapping decides what files say, so changing it takes the role that its kind of table takes."""

from typing import Any

from sis_core import access
from sis_core.models import Facility, User
from sis_core.services.writing import Writer, changing
from sis_exchange.kinds import KINDS
from sis_exchange.models import Mapping


def save_mapping(user: User | None, facility: Facility, values: dict[str, Any], used: Mapping | None = None) -> Mapping:
    """Replaces the mapping for the same headings, or else the one `used` so far if the name stays."""
    with changing(facility, user, "Mapping for imports", role=KINDS[values["kind"]].role) as writer:
        stored = Mapping.objects.filter(facility=facility)
        same = next((each for each in stored if each.columns.keys() == values["columns"].keys()), None)
        replaced = same or (used if used and used.name == values["name"] else None)
        if replaced is None:
            return writer.create(Mapping(**values))
        access.require(user, facility, KINDS[replaced.kind].role)
        return writer.update(replaced, values)


def delete_mapping(writer: Writer, mapping: Mapping, version: int | None = None) -> None:
    access.require(writer.user, writer.facility, KINDS[mapping.kind].role)
    writer.delete(mapping, version=version)
