from sis_changes.models.plans import Plan
from sis_changes.models.proposals import Answer, Dossier, Evidence, Proposal, ProposedInterval
from sis_changes.models.signatures import SignedRecord

__all__ = ["Answer", "Dossier", "Evidence", "Plan", "Proposal", "ProposedInterval", "SignedRecord"]
