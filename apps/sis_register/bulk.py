"""Giving many groups, tags or SIFs the same values in one act."""

from collections import defaultdict
from collections.abc import Sequence

from django.core.exceptions import ValidationError

from sis_core.errors import Outdated, Refusal
from sis_core.formatting import listed
from sis_core.models import NamedRecord
from sis_core.services.writing import Writer
from sis_core.web.editing import Save, save_plainly
from sis_register.models import Group, Sif, Tag
from sis_register.services import save_group, save_tag

MOST_AT_ONCE = 1000
MOST_CAUSES = 10
_SAVING: dict[type[NamedRecord], Save] = {
    Group: save_group,
    Tag: save_tag,
    Sif: save_plainly,
}


def edit_many(writer: Writer, records: Sequence[NamedRecord], values: dict[str, object]) -> int:
    """Gives each record the values, with the checks of a single edit, and gives how many that changed.

    It refuses all if one is no longer at its `version` or cannot take the values, and then names those.
    """
    if len(records) > MOST_AT_ONCE:
        raise Refusal(f"At most {MOST_AT_ONCE:,} can be edited at once.")
    refused: dict[str, list[str]] = defaultdict(list)
    changed = 0
    for record in records:
        try:
            saved = _SAVING[type(record)](writer, record, values, record.version)
            changed += saved.version != record.version
        except Outdated:
            refused["Someone changed it after you opened this page. Open it again from the list."].append(record.name)
        except ValidationError as error:
            for name, messages in error.message_dict.items():
                label = getattr(record._meta.get_field(name), "verbose_name", name)
                refused[f"Its {label}: {' '.join(messages)}"].append(record.name)
    if refused:
        causes = [f"{listed(names)}. {cause}" for cause, names in refused.items()]
        raise ValidationError([f"Nothing was saved, because of {cause}" for cause in causes[:MOST_CAUSES]])
    return changed
