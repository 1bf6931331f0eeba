"""Method M3: intervals chosen so that whole SIFs meet their requirements at the decision rates."""

from sis_changes.planning.choices import Wishes
from sis_changes.planning.combinations import Combinations, combinations_for
from sis_changes.planning.facility import plan_for

__all__ = ["Combinations", "Wishes", "combinations_for", "plan_for"]
