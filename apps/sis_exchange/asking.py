"""Putting questions to the user, unless their answers are there already."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sis_exchange.findings import Findings
from sis_exchange.questions import Question


@dataclass
class Asker:
    answers: Mapping[str, str]
    errors: Findings
    warnings: Findings

    def answer(
        self, question: Question, row: int | None = None, column: str = "", takes: Callable[[str], bool] | None = None
    ) -> str:
        """Gives the user's answer, or else asks and gives what is assumed meanwhile, which may be nothing.

        `takes` says whether an answer that is none of the choices will do.
        """
        given = self.answers.get(question.key, "").strip()
        if given in question.choices or (given and takes and takes(given)):
            return given
        findings = self.warnings if question.assumed and not given else self.errors
        findings.ask(question, row, column, refused=given)
        return question.assumed
