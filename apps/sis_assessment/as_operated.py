"""A SIF's PFD(t) from given test dates and down times, by the exact engine, for charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np

from sis_events.timeline import Timeline
from sis_register.modelling import Block, Loop, detected_file, modes_file, voting_file
from sis_register.selectors import Device, Stage
from sis_reliability import exact
from sis_reliability.followup import HOURS_PER_DAY
from sis_reliability.model import Model, parse_model


@dataclass
class Course:
    """U(t) over the days from `first`, and its exact mean over them."""

    first: date
    moments: list[str]
    values: list[float]
    average: float


class Operated:
    """A SIF with given tests and down times, as a model for the exact engine.

    Time 0 is when the first of its tags entered service. An event falls at the start of its day.
    """

    def __init__(self, stages: Sequence[Stage], loop: Loop, timeline: Timeline, in_service: dict[int, date]) -> None:
        self.stages = stages
        self.loop = loop
        self.timeline = timeline
        self.in_service = in_service
        self.origin = min(in_service.values())

    def course(self, day: date, first: date | None = None) -> Course:
        """Gives U(t) and its mean from the start of `first`, by default time 0, to the end of `day`."""
        first = first or self.origin
        start = self.hours(first)
        end = self.hours(day) + HOURS_PER_DAY
        model = self.model(end)
        before = start * exact.pfd_avg(self.model(start)) if start else 0.0
        average = max(end * exact.pfd_avg(model) - before, 0) / (end - start)
        moments, values = self.curve(model, first)
        return Course(first, moments, values, average)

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
        subsystems = []
        for number, part in enumerate(self.loop.parts):
            channels = [self._channel(number, index, end) for index in range(len(part.channels))]
            subsystems.append({**voting_file(part), "channels": channels})
        return parse_model({"mission_time": end, "subsystems": subsystems})

    def _channel(self, number: int, index: int, end: float) -> dict[str, object]:
        """Builds one channel of one subsystem as a model file has it, for `parse_model` to check."""
        part = self.loop.parts[number]
        devices = self.stages[number].channels[index]
        tests: dict[str, dict[str, list[float]]] = {}

        def schedule(name: str, days: list[date]) -> str:
            times = [self.hours(day) for day in days]
            tests[name] = {"times": [hours for hours in times if 0 < hours < end]}
            return name

        def names(position: int, block: Block) -> tuple[str, str]:
            events = self.timeline.of(devices[position].tag_id)
            return schedule(f"proof {position}", events.proof), schedule(f"partial {position}", events.partial)

        modes = modes_file(part, index, names)
        for position, device in enumerate(devices):
            installed = schedule(f"installed {position}", [self.in_service[device.tag_id]])
            for mode in modes:
                if mode["name"].split(",")[0] == f"device {position + 1}":
                    mode["revealed_by"].append(installed)
                    mode.pop("repair_time", None)  # the real repairs are among the outages
        outages = [span for device in devices for span in self._outages(device, end)]
        return {"tests": tests, "modes": modes, "outages": outages, **detected_file(part.channels[index])}

    def _outages(self, device: Device, end: float) -> list[tuple[float, float]]:
        """Gives the spans, in hours from time 0 up to `end`, in which the device was down."""
        spans = []
        for down in self.timeline.of(device.tag_id).downs:
            start = max(self.hours(down.start), 0.0)
            stop = min(self.hours(down.end), end) if down.end else end
            if start < stop:
                spans.append((start, stop))
        return spans
