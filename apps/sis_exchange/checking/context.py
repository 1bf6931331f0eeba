from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from sis_core.models import Facility, User
from sis_exchange.asking import Asker
from sis_exchange.checking.names import Names
from sis_exchange.findings import Findings
from sis_exchange.reading import Options


@dataclass
class Context:
    """What the checks of all kinds share."""

    user: User | None
    facility: Facility | None  # none: the import will create it
    skip_unknown_tags: bool = False
    effective: date | None = None  # changes to the register are modifications from this day
    unread_kinds: set[str] = field(default_factory=set)
    errors: Findings = field(default_factory=Findings)
    warnings: Findings = field(default_factory=Findings)
    unknown_tags: Counter[str] = field(default_factory=Counter)  # rows that can be skipped, by tag as written
    matchers: dict[Any, Any] = field(default_factory=dict)  # those that have run, by model
    options: Options = field(default_factory=Options)
    _names: dict[Any, Names] = field(default_factory=dict)

    @property
    def asker(self) -> Asker:
        return Asker(self.options.answers, self.errors, self.warnings)

    def names(self, model: Any) -> Names:
        """Gives the names of a model's records, which are read only once."""
        if model not in self._names:
            self._names[model] = Names(model, self.facility)
        return self._names[model]

    def stored(self, model: Any) -> Any:
        """Gives a queryset of the facility's records. A facility that is yet to be created has none."""
        return model.objects.filter(facility=self.facility) if self.facility else model.objects.none()
