from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from sis_changes.charts import effects_chart
from sis_changes.effects import VERDICTS, Effect, readable
from sis_core.models import Facility, NamedRecord
from sis_register.models import Sif


def ids_by_name(model: type[NamedRecord], facility: Facility, names: Iterable[str]) -> dict[str, int]:
    """Dossiers name records, and pages link to them."""
    return dict(model._default_manager.filter(facility=facility, name__in=set(names)).values_list("name", "pk"))


def effects_context(facility: Facility, effects: Sequence[Effect], most: int) -> dict[str, Any]:
    """For changes/parts/effects.html."""
    shown, counts = effects[:most], Counter(effect["verdict"] for effect in effects)
    ids = ids_by_name(Sif, facility, (effect["sif"] for effect in shown))
    return {
        "effects": [readable(effect) | {"pk": ids.get(effect["sif"])} for effect in shown],
        "effect_count": len(effects),
        "effect_counts": [(verdict, counts[verdict]) for verdict in VERDICTS if counts[verdict]],
        "chart": effects_chart(effects),
    }
