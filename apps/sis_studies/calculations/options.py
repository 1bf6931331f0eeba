"""The forms that set up a study's calculations. Scripts give the same options, as numbers or as text."""

from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError

from sis_core.validators import PROBABILITY
from sis_reliability.exploring import Parameter, parameters_of
from sis_reliability.exploring.paths import channels_in, channels_of, schedules_of, subsystem_label
from sis_reliability.exploring.placement import MOST_TESTS
from sis_reliability.model import limits, parse_model
from sis_reliability.model.data import ModelData
from sis_reliability.simulation import CHUNK_RUNS
from sis_studies import quantities

_END = "In hours or per hour, or with a unit. Empty: a usual value."
_SCALES = [("", "Choose for me"), ("linear", "Even steps"), ("log", "Equal ratios (logarithmic)")]


class QuantityField(forms.CharField):
    """A field for a number that may be typed with its unit, such as 6 months."""

    def __init__(self, kind: str, **options: Any) -> None:
        super().__init__(**options)
        self.kind = kind

    def prepare_value(self, value: Any) -> Any:
        return quantities.typed(value) if isinstance(value, int | float) else value

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        if not text:
            return None
        try:
            return quantities.parse(text, self.kind)
        except ValueError as error:
            raise ValidationError(str(error)) from None


class Options(forms.Form):
    """The options of one kind of calculation. One that is not required takes its initial value when left empty."""

    #: The kinds of parameter to choose from; empty for all.
    kinds: ClassVar[tuple[str, ...]] = ()

    def __init__(self, data: Any = None, *, case: ModelData, target: float | None) -> None:
        super().__init__(data)
        self.case = case
        self.model = parse_model(case)
        self.study_target = target
        self.parameters = {key: each for key, each in parameters_of(case).items() if self.offers(each)}
        for name in ("parameter", "y_parameter"):
            field = self.fields.get(name)
            if isinstance(field, forms.ChoiceField):
                field.choices = [(key, _described(each)) for key, each in self.parameters.items()]
        if "target" in self.fields:
            self.fields["target"].initial = target
            self.fields["target"].required = target is None
        self.fit_to_case()

    def offers(self, parameter: Parameter) -> bool:
        """Says whether the parameter can be chosen. One that does not move the PFD answers no question about it."""
        return not parameter.is_safe and (not self.kinds or parameter.kind in self.kinds)

    def fit_to_case(self) -> None:
        """Sets the choices and initial values that depend on the model."""

    @property
    def obstacle(self) -> str:
        """Says why this case cannot be asked; it is empty if it can."""
        demands = [each.markov.demands for _, each in channels_of(self.model) if each.markov and each.markov.demands]
        if any(each.rate is not None for each in demands):
            return "This case has demands at random, which only a simulation covers. Give their times or number."
        if "parameter" in self.fields and not self.parameters:
            return "This case has nothing of that kind to vary."
        return ""

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        for name, field in self.fields.items():
            if name in values and values[name] in (None, ""):
                values[name] = field.initial
        values.setdefault("target", self.study_target)
        for prefix in ("", "y_"):
            if values.get(f"{prefix}parameter"):
                self._clean_range(prefix, self.parameters[values[f"{prefix}parameter"]])
        return values

    def usual_range(self, parameter: Parameter) -> tuple[float, float]:
        """Gives the ends to vary a parameter between where the user states none."""
        value = parameter.value or 0
        mission = self.model.mission_time
        rate = value or 1e-6
        interval = value or mission / 10
        least, _ = parameter.range
        usual: dict[str, tuple[float, float]] = {
            "rate": (rate / 10, rate * 10),
            "factor": (0.1, 10),
            "interval": (interval / 4, interval * 4),
            "delay": (0, 2 * value or 1460),
            "time": (value / 4, 2 * value or mission),
            "duration": (0, 2 * value or 24),
            "fraction": (0, 1) if value > 0.2 else (0, 2 * value or 0.2),
            "shape": (1, max(5, value)),
            "wear": (least, 2 * value - least or 0.1),
            "count": (0, max(10, value)),
        }
        return usual[parameter.kind]

    def _clean_range(self, prefix: str, parameter: Parameter) -> None:
        values = self.cleaned_data
        least, most = parameter.range
        low = f"{prefix}low"
        high = f"{prefix}high"
        scale = f"{prefix}scale"
        for name, usual in zip((low, high), self.usual_range(parameter), strict=True):
            try:
                text = values.get(name)
                values[name] = quantities.parse(text, parameter.kind) if text else min(max(usual, least), most)
                if not least <= values[name] <= most:
                    raise ValueError(f"Expected a value from {least:g} to {most:g}.")
            except ValueError as error:
                self.add_error(name, str(error))
                return
        if values[high] <= values[low]:
            self.add_error(high, f"Expected more than the lower end, {values[low]:g}.")
        elif scale in values:
            if not values[scale]:
                values[scale] = "log" if 0 < 30 * values[low] <= values[high] else "linear"
            if values[scale] == "log" and not values[low]:
                self.add_error(low, "A logarithmic scale cannot start at 0.")


def _described(parameter: Parameter) -> str:
    now = "" if parameter.value is None else f", now {quantities.shown(parameter.value, parameter.kind)}"
    return parameter.label + now


def _end(label: str) -> forms.CharField:
    return forms.CharField(label=label, required=False, help_text=_END)


def _scale() -> forms.ChoiceField:
    return forms.ChoiceField(label="Scale", choices=_SCALES, required=False)


def _target(label: str = "Target PFD", note: str = "") -> QuantityField:
    return QuantityField("pfd", label=label, validators=[PROBABILITY], help_text=note or "Such as 1e-3 for SIL 3.")


class SweepOptions(Options):
    parameter = forms.ChoiceField(label="Vary")
    low = _end("From")
    high = _end("To")
    scale = _scale()
    points = forms.IntegerField(min_value=2, max_value=1000, initial=60, required=False)
    all_cases = forms.BooleanField(label="Draw every case that has this parameter", required=False)

    def offers(self, parameter: Parameter) -> bool:
        return True


class HeatMapOptions(Options):
    parameter = forms.ChoiceField(label="Across")
    low = _end("From")
    high = _end("To")
    scale = _scale()
    y_parameter = forms.ChoiceField(label="Upwards")
    y_low = _end("From")
    y_high = _end("To")
    y_scale = _scale()
    points = forms.IntegerField(label="Points each way", min_value=2, max_value=100, initial=50, required=False)

    def fit_to_case(self) -> None:
        across = next((each for each in self.parameters.values() if each.kind == "rate" and not each.overlaps), None)
        up = next(iter(self.parameters.values()))
        self.initial.update(parameter=across.key if across else None, y_parameter=up.key)

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        if self.errors:
            return values
        across = self.parameters[values["parameter"]]
        up = self.parameters[values["y_parameter"]]
        if across.clashes_with(up):
            self.add_error("y_parameter", "Both set the same number of the model. Choose another.")
        return values


class TornadoOptions(Options):
    percent = forms.FloatField(
        label="Change each parameter by (%)", min_value=0.1, max_value=99, initial=25, required=False
    )


class DelayOptions(Options):
    kinds = ("delay",)
    parameter = forms.ChoiceField(label="Delay")
    target = _target()

    def usual_range(self, parameter: Parameter) -> tuple[float, float]:
        return 0, self.model.mission_time


class RateOptions(Options):
    kinds = ("rate", "factor")
    parameter = forms.ChoiceField(label="Rate")
    target = _target()

    def usual_range(self, parameter: Parameter) -> tuple[float, float]:
        if parameter.kind == "factor":
            return 0, 1e4
        return 0, max(1e-2, 10 * (parameter.value or 0))


class IntervalOptions(Options):
    kinds = ("interval",)
    parameter = forms.ChoiceField(label="Test or overhaul")
    low = forms.CharField(label="Shortest interval", required=False, help_text="Such as 2 weeks. Empty: 1 week.")
    high = forms.CharField(label="Longest interval", required=False, help_text="Empty: the mission time.")

    def usual_range(self, parameter: Parameter) -> tuple[float, float]:
        return min(168, self.model.mission_time / 10), self.model.mission_time


class PlacementOptions(Options):
    test = forms.ChoiceField(help_text="Its schedule is replaced by the same times in every channel or device.")
    count = forms.IntegerField(label="Number of tests", min_value=1, max_value=MOST_TESTS, initial=3, required=False)

    def fit_to_case(self) -> None:
        places = dict.fromkeys(
            (index, name)
            for index in range(len(self.model.subsystems))
            for _, channel in channels_in(self.model, index)
            for name in channel.tests
        )
        names = [name for _, name in places]
        self.tests = [
            (f"all:{name}", f"“{name}” in all subsystems") for name in dict.fromkeys(names) if names.count(name) > 1
        ]
        self.tests += [(f"{index}:{name}", f"{subsystem_label(self.model, index)}: “{name}”") for index, name in places]
        self.fields["test"].choices = self.tests  # type: ignore[attr-defined]

    @property
    def obstacle(self) -> str:
        return super().obstacle if self.tests else "This case has no test to place."


class BandExitOptions(Options):
    target = _target("Limit", "The top of the band, such as 1e-2 for SIL 2.")
    horizon = QuantityField("time", label="Look ahead for", required=False, help_text="In hours, or as in 30 years.")

    def fit_to_case(self) -> None:
        is_periodic = all(test.interval for _, each in channels_of(self.model) for test in schedules_of(each))
        mission = self.model.mission_time
        self.fields["horizon"].initial = max(mission, min(30 * 8760, 10 * mission)) if is_periodic else mission

    def clean_horizon(self) -> float | None:
        horizon = self.cleaned_data["horizon"]
        if horizon is not None and not 1 <= horizon <= limits.MAX_MISSION_TIME:
            raise ValidationError(f"Expected from 1 to {limits.MAX_MISSION_TIME:,.0f} hours.")
        return horizon


class SimulationOptions(Options):
    runs = forms.IntegerField(
        min_value=CHUNK_RUNS,
        max_value=100_000_000,
        initial=1_000_000,
        required=False,
        help_text="Four times as many halve the interval.",
    )
    seed = forms.IntegerField(
        min_value=0, max_value=2**31, initial=0, required=False, help_text="The same seed gives the same result."
    )

    @property
    def obstacle(self) -> str:
        return ""
