"""A SIF's PFD(t) from given test dates and down times, by the exact engine, for charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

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
    """Time 0 is when the first of its tags entered service. An event falls at the start of its day."""

    def __init__(self, stages: Sequence[Stage], loop: Loop, timeline: Timeline, in_service: dict[int, date]) -> None:
        self.stages, self.loop, self.timeline, self.in_service = stages, loop, timeline, in_service
        self.origin = min(in_service.values())

    def course(self, day: date, first: date | None = None) -> Course:
        """From the start of `first`, by default time 0, to the end of `day`."""
        first = first or self.origin
        start, end = self.hours(first), self.hours(day) + HOURS_PER_DAY
        model = self.model(end)
        before = start * exact.pfd_avg(self.model(start)) if start else 0.0
        average = max(end * exact.pfd_avg(model) - before, 0) / (end - start)
        return Course(first, *self.curve(model, first), average)

    def curve(self, model: Model, first: date) -> tuple[list[str], list[float]]:
        start = self.hours(first)
        times, values = exact.curve(
            model, points=min(int(500 * model.mission_time / (model.mission_time - start)), 20_000)
        )
        shown = times >= start
        midnight = datetime.combine(self.origin, time())
        moments = [
            f"{midnight + timedelta(hours=hours):%Y-%m-%d %H:%M}" for hours in np.round(times[shown], 2).tolist()
        ]
        return moments, values[shown].tolist()

    def hours(self, day: date) -> float:
        return float((day - self.origin).days * HOURS_PER_DAY)

    def model(self, end: float) -> Model:
        subsystems = [
            voting_file(part) | {"channels": [self._channel(number, index, end) for index in range(len(part.channels))]}
            for number, part in enumerate(self.loop.parts)
        ]
        return parse_model({"mission_time": end, "subsystems": subsystems})

    def _channel(self, number: int, index: int, end: float) -> dict[str, Any]:
        part, devices = self.loop.parts[number], self.stages[number].channels[index]
        tests: dict[str, dict[str, list[float]]] = {}

        def schedule(name: str, days: list[date]) -> str:
            tests[name] = {"times": [hours for day in days if 0 < (hours := self.hours(day)) < end]}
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
        spans = [
            (max(self.hours(down.start), 0.0), min(self.hours(down.end), end) if down.end else end)
            for down in self.timeline.of(device.tag_id).downs
        ]
        return [(start, stop) for start, stop in spans if start < stop]
