"""Concerns: the one list of what the records leave open or speak against.

`kinds` has the codes. `calculation.checks` raises concerns. `reading` and `advice` turn them into a SIF's reasons, a
group's warnings and advice, and the findings on data quality. The plan, the checklist and the sign-off read
the same list from the assessment.
"""

from sis_assessment.concerns.kinds import KINDS, STATUSES, concern, link

__all__ = ["KINDS", "STATUSES", "concern", "link"]
