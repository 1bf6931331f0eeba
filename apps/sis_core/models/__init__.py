from sis_core.models.accounts import ApiToken, Membership, Role, User
from sis_core.models.facility import Facility
from sis_core.models.history import Change, ChangeSet
from sis_core.models.jobs import Job
from sis_core.models.records import NamedRecord, Record, Versioned, natural_key

__all__ = [
    "ApiToken",
    "Change",
    "ChangeSet",
    "Facility",
    "Job",
    "Membership",
    "NamedRecord",
    "Record",
    "Role",
    "User",
    "Versioned",
    "natural_key",
]
