"""A SIF's PFD(t) from given test dates and down times, by the exact engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np

from sis_core.validators import LAST_DAY
from sis_events.timeline import Timeline
from sis_register.modelling import Loop, devices_file
from sis_register.modelling.devices import Place, add_real_wear, tested_device
from sis_register.selectors import Device, Stage
from sis_reliability import exact
from sis_reliability.followup import HOURS_PER_DAY
from sis_reliability.model import Model, parse_model
from sis_reliability.model.data import ChannelData, ScheduleData


@dataclass
class Course:
    """U(t) over the days from `first`, and its exact mean over them."""

    first: date
    moments: list[str]
    values: list[float]
    average: float


class Operated:
    """A SIF with given tests and down times, as a model for the exact engine.

    Time 0 is when the first of its tags entered service. `renewed` has, by tag id, the days of replacements and
    overhauls. A test falls at the start of its day.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        loop: Loop,
        timeline: Timeline,
        in_service: dict[int, date],
        renewed: Mapping[int, Sequence[date]] | None = None,
    ) -> None:
        self.stages = stages
        self.loop = loop
        self.timeline = timeline
        self.in_service = in_service
        self.renewed = renewed or {}
        self.origin = min(in_service.values())

    def course(self, day: date, first: date | None = None) -> Course:
        """Gives U(t) and its mean from the start of `first`, by default time 0, to the end of `day`."""
        first = first or self.origin
        model = self.model(self.hours(day) + HOURS_PER_DAY)
        moments, values = self.curve(model, first)
        return Course(first, moments, values, self.mean(model, first))

    def mean(self, model: Model, first: date) -> float:
        """Gives the mean of a model's U(t) from the start of `first`."""
        return exact.averages_between(model, [self.hours(first), model.mission_time])[0].pfd_avg

    def curve(self, model: Model, first: date) -> tuple[list[str], list[float]]:
        """Gives the moments, as text, and the values of a model's U(t) from the start of `first`."""
        start = self.hours(first)
        points = int(500 * model.mission_time / (model.mission_time - start))  # so that about 500 are shown
        times, values = exact.curve(model, points=min(points, 20_000))
        shown = times >= start
        midnight = datetime.combine(self.origin, time())
        moments = [
            f"{midnight + timedelta(hours=hours):%Y-%m-%d %H:%M}" for hours in np.round(times[shown], 2).tolist()
        ]
        return moments, values[shown].tolist()

    def hours(self, day: date) -> float:
        """Gives the hours from time 0 to the start of a day."""
        return float((day - self.origin).days * HOURS_PER_DAY)

    def model(self, end: float) -> Model:
        """Builds the model of the hours from time 0 to `end`."""
        return parse_model(devices_file(self.loop.parts, end, lambda place: self._device(place, end)))

    def _device(self, place: Place, end: float) -> ChannelData:
        device = self.stages[place.part].channels[place.channel][place.position]
        events = self.timeline.of(device.tag_id)

        def schedule(days: Sequence[date]) -> ScheduleData:
            return {"times": [hours for hours in map(self.hours, days) if 0 < hours < end]}

        found = tested_device(place, schedule(events.proof), schedule(events.partial))
        for mode in found["modes"]:
            mode.pop("repair_time", None)  # the real repairs are among the outages
        found["renewals"] = schedule([self.in_service[device.tag_id], *self.renewed.get(device.tag_id, ())])
        found["outages"] = self._outages(device, end)
        add_real_wear(found, place.block, end - HOURS_PER_DAY, later_tests=[])
        return found

    def _outages(self, device: Device, end: float) -> list[list[float]]:
        """Gives the spans, in hours from time 0 up to `end`, in which the device was down."""
        spans = []
        for down in self.timeline.of(device.tag_id).downs:
            start, stop = ((day - self.origin.toordinal()) * HOURS_PER_DAY for day in down.span(LAST_DAY))
            start = max(start, 0.0)
            stop = min(stop, end)
            if start < stop:
                spans.append([start, stop])
        return spans
