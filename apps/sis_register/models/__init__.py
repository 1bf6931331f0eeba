from sis_register.models.equipment import Group, IntervalChange, Tag
from sis_register.models.functions import Element, Sif, Subsystem, parse_voting
from sis_register.models.modifications import Modification
from sis_register.models.replacements import Replacement
from sis_register.models.unsigned import UnsignedChange

__all__ = [
    "Element",
    "Group",
    "IntervalChange",
    "Modification",
    "Replacement",
    "Sif",
    "Subsystem",
    "Tag",
    "UnsignedChange",
    "parse_voting",
]
