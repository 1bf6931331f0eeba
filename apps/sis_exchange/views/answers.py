"""What the preview asks, and the options that the user's answers make."""

from typing import NamedTuple

from django.http import QueryDict

from sis_core.models import natural_key
from sis_exchange.findings import FindingJson
from sis_exchange.models import Upload
from sis_exchange.outcome import UnknownTag
from sis_exchange.questions import QuestionJson
from sis_exchange.reading.options import UploadOptions
from sis_exchange.reading.tables import ReadingJson

LONGEST_ANSWER = 200
UNKNOWN_TAG = "Expected one of the tags"


class Asked(NamedTuple):
    """A question as the page shows it. Its fields are named by its number."""

    number: int
    question: QuestionJson
    given: str  # the user's answer so far
    shown: str  # what its fields start with
    is_open: bool

    @property
    def typed(self) -> str:
        """Gives what its text field starts with."""
        return "" if self.shown in dict(self.question["choices"]) else self.shown

    @property
    def in_words(self) -> str:
        return dict(self.question["choices"]).get(self.given, self.given)

    def answer_in(self, data: QueryDict) -> str | None:
        """Gives the answer that a form has sent, or None if it was not on that form."""
        chosen = data.get(f"answer{self.number}")
        typed = data.get(f"typed{self.number}")
        if typed is not None:
            typed = typed.strip()[:LONGEST_ANSWER]
        if typed and typed != self.typed:
            return typed
        return chosen if chosen in dict(self.question["choices"]) else typed


def questions_of(upload: Upload) -> list[Asked]:
    """Gives the open questions, and then those that have been answered."""
    answers = upload.options.get("answers", {})
    still_open: dict[str, QuestionJson] = {each["key"]: each for each in (upload.outcome or {}).get("questions", [])}
    settled = [each for each in upload.asked if each["key"] in answers and each["key"] not in still_open]
    # Beside the button that confirms, a proposal would look like what is about to be imported.
    proposes = upload.state != Upload.State.READY
    found = []
    for number, question in enumerate([*still_open.values(), *settled]):
        given = answers.get(question["key"], "")
        shown = given or (question["proposed"] if proposes else "")
        found.append(Asked(number, question, given=given, shown=shown, is_open=question["key"] in still_open))
    return found


def plain_errors(upload: Upload) -> list[FindingJson]:
    """Gives the errors that the page does not put as a question, or as tags to match or skip."""
    outcome = upload.outcome or {}
    errors: list[FindingJson] = [each for each in outcome.get("errors", []) if not each.get("question")]
    if upload.options.get("skip_unknown_tags"):
        return errors
    unknown = {each["tag"] for each in outcome.get("unknown_tags", [])}
    return [
        each
        for each in errors
        if not all(place["message"].startswith(UNKNOWN_TAG) and place["value"] in unknown for place in each["places"])
    ]


def answered(upload: Upload, data: QueryDict) -> UploadOptions:
    """Gives the upload's options with what the user has now said. Only what the preview offered is taken."""
    options: UploadOptions = upload.options.copy()
    outcome = upload.outcome or {}
    files: list[ReadingJson] = outcome.get("files", [])
    by_source = dict(upload.options.get("by_source", {}))
    for number, reading in enumerate(files):
        earlier = by_source.get(reading["source"], {})
        by_source[reading["source"]] = earlier | _choices_for(number, data)
    options["by_source"] = by_source
    options["answers"] = _answers(upload, data)
    if data.get("skip") in ("yes", "no"):
        options["skip_unknown_tags"] = data["skip"] == "yes"
    if "forget_tags" in data:
        options["tags"] = {}
    else:
        options["tags"] = options.get("tags", {}) | _accepted_tags(outcome.get("unknown_tags", []), data)
    return options


def _answers(upload: Upload, data: QueryDict) -> dict[str, str]:
    answers = dict(upload.options.get("answers", {}))
    for asked in questions_of(upload):
        if (answer := asked.answer_in(data)) is not None:
            answers[asked.question["key"]] = answer
    return {key: answer for key, answer in answers.items() if answer}


def _choices_for(number: int, data: QueryDict) -> dict[str, object]:
    """Gives what the user has said about one file or sheet, by the name of the option."""
    choices: dict[str, object] = {}
    leave_out = data.get(f"leave_out{number}")
    if leave_out in ("yes", "no"):
        choices["leave_out"] = leave_out == "yes"
    row = data.get(f"header_row{number}", "")
    if row.isdecimal() and len(row) < 8:
        choices["header_row"] = int(row)
    return choices


def _accepted_tags(unknown: list[UnknownTag], data: QueryDict) -> dict[str, str]:
    """Gives the suggested tags that the user has ticked, by the key of what the files call them."""
    ticked = set(data.getlist("use"))
    accepted = [each for n, each in enumerate(unknown) if each["near"] and str(n) in ticked]
    return {natural_key(each["tag"]): each["near"] for each in accepted}
