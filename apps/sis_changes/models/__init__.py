from sis_changes.models.plans import Plan
from sis_changes.models.proposals import (
    Answer,
    Dossier,
    Evidence,
    Justification,
    Proposal,
    ProposedInterval,
    StoredDocument,
)
from sis_changes.models.signatures import SignedRecord

__all__ = [
    "Answer",
    "Dossier",
    "Evidence",
    "Justification",
    "Plan",
    "Proposal",
    "ProposedInterval",
    "SignedRecord",
    "StoredDocument",
]
