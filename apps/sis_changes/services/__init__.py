from sis_changes.services.evidence import attach_evidence, remove_evidence

__all__ = ["attach_evidence", "remove_evidence"]
