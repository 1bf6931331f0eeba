from typing import Literal, TypedDict

from pydantic import BaseModel, Field

from sis_assessment.costs import BypassCost, bypass_costs
from sis_core.api.fields import Name
from sis_core.api.operations import PageQuery, operation
from sis_core.api.resources import InFacility
from sis_register.models import Tag


class SifCost(BaseModel):
    """One SIF without and with a bypass or a deferral, and with the tags that are down already."""

    sif_id: int
    sif: str
    sil: int
    judged_by: Literal["PFD", "PFH"]
    requirement: float
    before: float | None
    after: float | None
    holds: bool | None = Field(description="Whether `after` is within the requirement. Null where it is not known.")
    can_act: bool
    already_down: list[str]


class SifBypassCost(SifCost):
    votings: list[str] = Field(description="What is left of each subsystem that loses a channel.")
    hours_a_year: float | None = Field(description="So many hours of such a bypass in a year use up its margin.")


class TagQuery(PageQuery):
    tag = Name(Tag)


class GivenTag(TypedDict):
    tag: Tag


class BypassCosts(InFacility):
    address = "bypass-cost"
    topic = "Bypasses"

    @operation("get", on_record=False, query=TagQuery, returns=SifBypassCost, paged=True)
    def read(self, given: GivenTag) -> list[BypassCost]:
        """List what a bypass of a tag would leave of each of its SIFs"""
        return bypass_costs(given["tag"])
