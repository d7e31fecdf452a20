"""The strict model and the field types that events, settings and results share."""

import difflib
import re
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from schemas.limits import MAX_NAME_CHARACTERS, MAX_WHOLE_NUMBER

SYSTEM = "SYSTEM"
"""The name that stands for all areas together."""

RunKind = Literal["DAM", "FMM", "RTD"]
PricedRun = Literal["DAM", "HASP", "FMM", "RTD"]
"""HASP's prices are the advisory ones of the FMM run that fixes an hour's intertie blocks."""
RealTimeRun = Literal["FMM", "RTD"]
Direction = Literal["up", "down"]

_RFC_3339_START = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d")


class FieldError(ValueError):
    """Input that cannot be accepted, with the field at fault as a path such as `buses[2].area`."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(field, reason)
        self.field = field
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


def suggestion(name: str, known: Any) -> str:
    """Return `; did you mean 'x'?` for the nearest of the known names, or nothing."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.55)
    return f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def rfc3339(time_s: float) -> str:
    """Write POSIX seconds as UTC text."""
    return datetime.fromtimestamp(time_s, UTC).isoformat().replace("+00:00", "Z")


def _spelt_out(value: Any) -> Any:
    # Pydantic would take 20240710 for seconds since 1970.
    if isinstance(value, datetime) or (isinstance(value, str) and _RFC_3339_START.match(value)):
        return value
    raise ValueError(f"{value!r} is not an RFC 3339 time such as 2024-07-10T00:05:00Z")


def _in_utc(time: datetime) -> datetime:
    if 1970 <= time.year < 2200:  # far beyond them, a change of zone could leave the calendar
        time = time.astimezone(UTC)
    if not 1970 <= time.year < 2200:
        raise ValueError(f"the year {time.year} is outside 1970 to 2199")
    return time


Time = Annotated[AwareDatetime, BeforeValidator(_spelt_out), AfterValidator(_in_utc)]
Name = Annotated[str, StringConstraints(min_length=1, max_length=MAX_NAME_CHARACTERS)]
# Beyond 1e9 a value is a mistake, and would cost the solver its precision.
Number = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=1e9)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e9)]
Count = Annotated[int, Field(strict=True, ge=1)]
"""Each field gives its own `le`, which one here would override."""
LargeCount = Annotated[int, Field(strict=True, ge=1, le=MAX_WHOLE_NUMBER)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Minutes = Annotated[float, Field(strict=True, ge=0, le=1440)]


class Strict(BaseModel):
    """Immutable, with finite numbers and no unknown fields."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        validate_by_name=True,
        serialize_by_alias=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_fields(cls, data: Any) -> Any:
        if isinstance(data, dict) and not data.keys() <= cls.__pydantic_fields__.keys():
            spellings = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in spellings and key not in cls.model_fields:
                    raise FieldError(str(key), "unknown field" + suggestion(str(key), spellings))
        return data
