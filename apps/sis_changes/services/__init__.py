"""Services that take a writer are one step of an act. Those that take a user calculate first, and write themselves."""

from sis_changes.review.case import Target
from sis_changes.services.deciding import Signer, approve, reject, withdraw
from sis_changes.services.drafting import create_proposal, justify, refresh_draft, reopen, save_draft, submit
from sis_changes.services.evidence import attach_document, attach_evidence, remove_evidence
from sis_changes.services.implementing import implement
from sis_changes.services.plans import make_plan, propose_plan, request_plan, solve_plan

__all__ = [
    "Signer",
    "Target",
    "approve",
    "attach_document",
    "attach_evidence",
    "create_proposal",
    "implement",
    "justify",
    "make_plan",
    "propose_plan",
    "refresh_draft",
    "reject",
    "remove_evidence",
    "reopen",
    "request_plan",
    "save_draft",
    "solve_plan",
    "submit",
    "withdraw",
]
