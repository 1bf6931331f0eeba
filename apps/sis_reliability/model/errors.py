"""The one error that refuses a model."""

from collections.abc import Collection, Iterable

_MOST_NAMED = 64


class ModelError(ValueError):
    """A model is impossible, past a limit, or outside what a method covers.

    `field` is the path in the model file, such as `subsystems[0].channel.modes[1].rate`, or empty for the whole file.
    """

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(field, reason)
        self.field = field
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason

    def within(self, parent: str) -> "ModelError":
        """Gives the same error with its path placed under `parent`."""
        return ModelError(f"{parent}.{self.field}" if self.field else parent, self.reason)


def require_known(field: str, names: Iterable[str], known: Collection[str], kind: str) -> None:
    """Raises ModelError for the first name that is not among those known."""
    for name in names:
        if name not in known:
            listed = ", ".join(list(known)[:_MOST_NAMED]) or "none"
            raise ModelError(field, f"unknown {kind} {name!r}; there are: {listed}")
