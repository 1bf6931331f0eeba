"""Results as they are stored, and as releases 0.1.0 and 0.2.0 stored them."""

from collections.abc import Iterable, Sequence
from typing import Any, NotRequired, TypedDict, cast

from sis_assessment.results import Concern, GroupFigures, GroupRecords, Link, PeriodFigures, SifFigures
from sis_register.stages import Ageing, Device, Stage, Traits, devices_in, with_devices
from sis_reliability.followup import USEFUL_LIFE_YEARS

# Those releases stored stages and devices as lists, in this order.
_RELEASED_STAGE = ("name", "voting", "beta", "beta_detected", "ccf_model", "staggered", "channels")
_RELEASED_DEVICE = (
    "tag_id",
    "tag",
    "group_id",
    "group",
    "design_rate",
    "design_months",
    "months",
    "own_interval",
    "coverage",
    "partial_months",
    "partial_coverage",
    "dd_rate",
    "repair_hours",
)


class SifHeading(TypedDict, total=False):
    """The few figures that it takes to evaluate a SIF again. They stand with its inputs too, which are read alone."""

    sif: str
    judged_by: str
    mission_years: float | None


def heading_of(figures: SifFigures) -> SifHeading:
    return {"sif": figures["sif"], "judged_by": figures["judged_by"], "mission_years": figures["mission_years"]}


class SifInputs(SifHeading):
    """What a SIF's result was calculated from. Stages are lists of values, and rates are by group id, as text."""

    stage_fields: NotRequired[Sequence[str]]  # the names of those values, so that fields can be added
    device_fields: NotRequired[Sequence[str]]
    stages: Sequence[Any]
    measured_repairs: NotRequired[dict[str, float]]  # hours by group id, where only those differ in operation
    operating_stages: NotRequired[Sequence[Any]]  # where more does
    rates: dict[str, float]
    decision_rates: NotRequired[dict[str, float]]
    rates_70: NotRequired[dict[str, float]]  # in their place, in those releases


def inputs_of(
    figures: SifFigures,
    stages: Sequence[Stage],
    operating: Sequence[Stage],
    rates: dict[int, float],
    decision_rates: dict[int, float],
) -> SifInputs:
    """Builds what is stored of a SIF's inputs. Its operating stages are stored only where they differ."""
    inputs: SifInputs = {
        **heading_of(figures),
        "stage_fields": Stage._fields,
        "device_fields": Device._fields,
        "stages": stages,
        "rates": {str(pk): rate for pk, rate in rates.items()},
        "decision_rates": {str(pk): rate for pk, rate in decision_rates.items()},
    }
    if operating is not stages:
        repairs = {device.group_id: device.repair_hours for device in devices_in(operating)}
        if _differ_only_in_repairs(stages, operating, repairs):
            inputs["measured_repairs"] = {str(pk): hours for pk, hours in repairs.items()}
        else:
            inputs["operating_stages"] = operating
    return inputs


def _differ_only_in_repairs(stages: Sequence[Stage], operating: Sequence[Stage], repairs: dict[int, float]) -> bool:
    def repaired(device: Device) -> Device:
        return device._replace(repair_hours=repairs.get(device.group_id, device.repair_hours))

    return with_devices(stages, repaired) == list(operating)


def stages_in(inputs: SifInputs, *, operating: bool = False) -> list[Stage]:
    """Gives the stored stages as registered, or as they operated. A field that was added since takes its default."""
    stage_fields = inputs.get("stage_fields", _RELEASED_STAGE)
    device_fields = inputs.get("device_fields", _RELEASED_DEVICE)
    is_current = (tuple(stage_fields), tuple(device_fields)) == (Stage._fields, Device._fields)
    stored = inputs.get("operating_stages", inputs["stages"]) if operating else inputs["stages"]
    repairs = {int(pk): hours for pk, hours in inputs.get("measured_repairs", {}).items()} if operating else {}
    group_at, repair_at = map(device_fields.index, ("group_id", "repair_hours"))

    # By position is far quicker than by name.
    def device(values: Sequence[Any]) -> Device:
        if repairs:
            values = [*values[:repair_at], repairs[values[group_at]], *values[repair_at + 1 :]]
        found = Device._make(values) if is_current else Device(**dict(zip(device_fields, values, strict=True)))
        if found.traits or found.ageing:
            traits = found.traits and Traits(*found.traits)
            return found._replace(traits=traits, ageing=found.ageing and Ageing(*found.ageing))
        return found

    def stage(values: Sequence[Any]) -> Stage:
        found = Stage._make(values) if is_current else Stage(**dict(zip(stage_fields, values, strict=True)))
        channels = tuple([tuple(map(device, channel)) for channel in found.channels])
        return found._replace(channels=channels, nested=tuple(map(tuple, found.nested)))

    return [stage(values) for values in stored]


def rates_in(inputs: SifInputs, *, for_decisions: bool = False) -> dict[int, float]:
    """Gives the stored updated rates, or the decision rates, by group id."""
    rates = inputs["rates"]
    if for_decisions:
        rates = inputs.get("decision_rates") or inputs.get("rates_70", {})
    return {int(pk): rate for pk, rate in rates.items()}


def group_figures_of(stored: Any) -> GroupFigures:
    """Gives a group's stored figures with today's keys. Those that a release lacked say what its rules assumed."""
    if "advice" in stored:
        return cast(GroupFigures, stored if "models" in stored else stored | {"models": []})
    advice = "keep"
    if stored["recommended_months"] > stored["interval_months"]:
        advice = "held"  # its concerns were never looked for, so nothing says that the interval may be longer
    elif stored["recommended_months"] < stored["interval_months"]:
        advice = "shorten"
    added = {
        "periods": [_period_figures_of(period) for period in stored["periods"]],
        "proof_test_coverage": 1.0,
        "useful_life_years": USEFUL_LIFE_YEARS,
        "tags_outside_sifs": 0,
        "sifs_are_typical": False,
        "tested_with": [],
        "models": [],
        "advice": advice,
        "advised_months": min(stored["recommended_months"], stored["interval_months"]),
        "advice_text": "These figures are from an earlier version, which gave a recommendation but no advice.",
        "concerns": [],
    }
    return cast(GroupFigures, _period_figures_of(stored) | added)


def group_records_of(stored: Any) -> GroupRecords:
    """Gives a group's stored records with today's keys. Earlier releases counted reviewed notifications only."""
    if "concerns" in stored:
        return cast(GroupRecords, stored)
    reviewed = {"page": "notification", "presumed": False}
    periods = []
    for period in stored["periods"]:
        failures = [each | reviewed for each in period["failures"]]
        periods.append(period | {"failures": failures})
    return {"periods": periods, "concerns": []}


def sif_figures_of(stored: Any) -> SifFigures:
    """Gives a SIF's stored figures with today's keys. Those that an earlier release lacked are empty."""
    if "spurious_trip_rate" in stored:
        return cast(SifFigures, stored)
    empty = {"pfd_as_operated": None, "spurious_trip_rate": None, "ages": False, "misses_limit_on": None}
    reasons = [{"code": ""} | reason for reason in stored["reasons"]]
    subsystems = [subsystem | {"nested": []} for subsystem in stored["subsystems"]]
    return cast(SifFigures, empty | stored | {"reasons": reasons, "subsystems": subsystems})


class LinkedReason(TypedDict):
    """A SIF's reason with its links, which the figures leave out since they hold ids."""

    code: str
    text: str
    records: list[Link]
    settle: Link


def linked_reasons(reasons: Iterable[Concern]) -> list[LinkedReason]:
    return [
        {"code": each["code"], "text": each["text"], "records": each["records"], "settle": each["settle"]}
        for each in reasons
    ]


def _period_figures_of(stored: Any) -> PeriodFigures:
    added = {
        "exposure_hours": stored["operating_hours"],
        "presumed_failures": 0,
        "decision_rate": stored["rate_70"],
        "override_capped": False,
    }
    return cast(PeriodFigures, stored | added)
