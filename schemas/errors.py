"""Turn pydantic's validation errors into one line that names the field."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from schemas.base import FieldError

Model = TypeVar("Model", bound=BaseModel)
_SHOWN_CHARACTERS = 60


def validated(model: type[Model], data: Any) -> Model:
    """Build the model, or raise `FieldError` for the first fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise _field_error(error.errors(include_url=False)[0]) from None


def _field_error(details: ErrorDetails) -> FieldError:
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in details["loc"])
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, FieldError):
        return FieldError(f"{path}.{cause.field}".strip("."), cause.reason)
    if isinstance(cause, ValueError):
        reason = str(cause)
    elif details["type"] == "missing":
        reason = "is required"
    elif details["type"] == "timezone_aware":
        reason = f"{details['input']} has no UTC offset; end it with Z or one such as -07:00"
    else:
        reason = f"{details['msg'].removeprefix('Input ')} (got {_shown(details['input'])})"
    return FieldError(path.strip("."), reason)


def _shown(value: Any) -> str:
    try:
        text = repr(value)
    except ValueError:  # Python's own limit on a number's digits
        return "a number with thousands of digits"
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."
