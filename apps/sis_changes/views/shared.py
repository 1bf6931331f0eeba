from collections import Counter
from collections.abc import Iterable, Sequence

from sis_changes.charts import effects_chart
from sis_changes.effects import VERDICTS, Effect, readable
from sis_core.models import Facility, NamedRecord
from sis_register.models import Sif


def ids_by_name(model: type[NamedRecord], facility: Facility, names: Iterable[str]) -> dict[str, int]:
    """Gives the ids of the records with these names. Dossiers hold only names, and pages link by id."""
    return dict(model._default_manager.filter(facility=facility, name__in=set(names)).values_list("name", "pk"))


def effects_context(facility: Facility, effects: Sequence[Effect], most: int, also_met: int = 0) -> dict[str, object]:
    """Gives the context of changes/parts/effects.html, which lists at most `most` SIFs and counts them all.

    `also_met` more are within their requirements.
    """
    shown = effects[:most]
    counts = Counter(effect["verdict"] for effect in effects) + Counter(met=also_met)
    ids = ids_by_name(Sif, facility, (effect["sif"] for effect in shown))
    return {
        "effects": [{**readable(effect), "pk": ids.get(effect["sif"])} for effect in shown],
        "effect_count": len(effects) + also_met,
        "effect_counts": [(verdict, counts[verdict]) for verdict in VERDICTS if counts[verdict]],
        "chart": effects_chart(effects),
    }
