"""What a notification probably is: by its coded failure mode, by phrases in its text, and by earlier reviews.

Only a coded failure mode makes a failure presumed. Whatever else is suggested counts once a person accepts it.
"""

from sis_events.suggestions.codes import Rules, Suggestion, default_effects

__all__ = ["Rules", "Suggestion", "default_effects"]
