"""What an import asks the user. Each answer comes back in `Options.answers`, under its question's key."""

import shlex
from dataclasses import dataclass, field
from typing import Literal, TypedDict

Topic = Literal["value", "prefix", "heading", "unit", "implausible", "group", "rows", "format"]
Wanted = Literal["choice", "date", "number", "text"]


class QuestionJson(TypedDict):
    key: str
    topic: Topic
    source: str
    text: str
    wants: Wanted
    choices: list[tuple[str, str]]  # value, label
    proposed: str
    required: bool


@dataclass(frozen=True)
class Question:
    topic: Topic
    subject: str  # tells it from the others of its topic and source
    source: str  # the file or sheet; empty if it is about the whole import
    text: str
    choices: dict[str, str] = field(default_factory=dict)  # labels by value
    wants: Wanted = "choice"  # what can be typed, beside the choices
    proposed: str = ""
    assumed: str = ""  # what holds while it is open. Without that, the import waits for the answer
    option: str = ""  # the command's own option for it, if it has one

    @property
    def key(self) -> str:
        return key_of(self.topic, self.subject, self.source)

    @property
    def remedy(self) -> str:
        """Says how the command takes the answer."""
        if self.option:
            return f"Say which with {self.option}." if self.topic == "format" else f"Answer with {self.option}."
        example = self.proposed if self.proposed != self.assumed else ""
        example = example or next((value for value in self.choices if value != self.assumed), self.wants.upper())
        others = [value for value in self.choices if value not in (example, self.assumed)]
        alternatives = f" Other answers: {', '.join(others[:12])}." if others else ""
        lead = "To change that, add" if self.assumed else "Answer with"
        return f"{lead} --answer {shlex.quote(f'{self.key}={example}')}.{alternatives}"

    def as_json(self) -> QuestionJson:
        return {
            "key": self.key,
            "topic": self.topic,
            "source": self.source,
            "text": self.text,
            "wants": self.wants,
            "choices": list(self.choices.items()),
            "proposed": self.proposed or self.assumed,
            "required": not self.assumed,
        }


def key_of(topic: Topic, subject: str, source: str) -> str:
    return f"{topic}:{subject}@{source}" if source else f"{topic}:{subject}"
