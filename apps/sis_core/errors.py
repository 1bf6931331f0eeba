"""Why a service said no. Pages, the API and commands each turn these into their own kind of message."""

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError


class Refusal(Exception):
    """The request cannot be carried out. The message is written for the user and names the cause."""


class Forbidden(Refusal):
    """The user's role does not allow it."""


class Conflict(Refusal):
    """Someone else changed the record since the user read it."""


class Outdated(Conflict):
    """The version that the user read is no longer the stored one."""


def sentences(error: ValidationError) -> str:
    """Gives a validation error as one text that names each field."""
    if not hasattr(error, "error_dict"):
        return " ".join(error.messages)
    return " ".join(
        message if field == NON_FIELD_ERRORS else f"{field.replace('_', ' ').capitalize()}: {message}"
        for field, messages in error.message_dict.items()
        for message in messages
    )
