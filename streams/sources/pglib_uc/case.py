"""The file's layout, and its reader."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from schemas.base import FieldError, Name, NonNegative, Number
from schemas.errors import validated
from schemas.event import require_distinct
from schemas.limits import MAX_JSON_BYTES
from streams.errors import InputError
from streams.sources.notes import Notes
from streams.sources.reading.archive import read_bytes
from streams.sources.reading.table import decoded


class _Part(BaseModel):
    model_config = ConfigDict(extra="allow", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _in_lower_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        require_distinct("", (key.strip().lower() for key in data))
        return {key.strip().lower(): value for key, value in data.items()}


class Start(_Part):
    lag: NonNegative
    cost: NonNegative


class CostPoint(_Part):
    mw: Number
    cost: Number


class Thermal(_Part):
    """Times are in hours, and ramps in MW an hour."""

    name: Any = None
    must_run: bool = False
    power_output_minimum: NonNegative
    power_output_maximum: NonNegative
    piecewise_production: list[CostPoint] = Field(min_length=1)
    startup: list[Start] = []
    ramp_up_limit: NonNegative | None = None
    ramp_down_limit: NonNegative | None = None
    ramp_startup_limit: NonNegative | None = None
    ramp_shutdown_limit: NonNegative | None = None
    time_up_minimum: NonNegative = 0
    time_down_minimum: NonNegative = 0
    unit_on_t0: bool | None = None
    power_output_t0: NonNegative | None = None
    time_up_t0: NonNegative | None = None
    time_down_t0: NonNegative | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.power_output_minimum > self.power_output_maximum:
            raise FieldError("power_output_minimum", f"is above the maximum of {self.power_output_maximum:g}")
        for index, (one, other) in enumerate(pairwise(self.piecewise_production), start=1):
            if other.mw <= one.mw and other != one:
                raise FieldError(
                    f"piecewise_production[{index}].mw", f"must rise, but is {other.mw:g} after {one.mw:g}"
                )
        for field in ("ramp_startup_limit", "ramp_shutdown_limit"):
            if (limit_mw := getattr(self, field)) is not None and limit_mw < self.power_output_minimum:
                raise FieldError(field, f"is below the minimum of {self.power_output_minimum:g}")
        for hot, cold in pairwise(sorted(self.startup, key=lambda start: start.lag)):
            if hot.lag == cold.lag and hot.cost != cold.cost:
                raise FieldError("startup", f"has two costs at a lag of {hot.lag:g}")
            if hot.cost > cold.cost:
                reason = f"{hot.cost:g} at a lag of {hot.lag:g}, and {cold.cost:g} at {cold.lag:g}"
                raise FieldError("startup", f"a hot start must not cost more than a colder one, but it has {reason}")
        if len(self.piecewise_production) == 1 and self.power_output_maximum - self.power_output_minimum > 1e-6:
            raise FieldError("piecewise_production", "has one point, which cannot price a range of output")
        return self


class Renewable(_Part):
    name: Any = None
    power_output_minimum: list[NonNegative]
    power_output_maximum: list[NonNegative]

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        for hour, (least, most) in enumerate(zip(self.power_output_minimum, self.power_output_maximum, strict=False)):
            if least > most:
                raise FieldError(f"power_output_minimum[{hour}]", f"{least:g} is above the maximum of {most:g}")
        return self


class Case(_Part):
    time_periods: int = Field(ge=1, le=8784)
    demand: list[Number]
    reserves: list[NonNegative] | None = None
    thermal_generators: dict[Name, Thermal]
    renewable_generators: dict[Name, Renewable] = {}

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        require_distinct("renewable_generators", [*self.thermal_generators, *self.renewable_generators])
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            series[f"renewable_generators.{name}.power_output_minimum"] = unit.power_output_minimum
            series[f"renewable_generators.{name}.power_output_maximum"] = unit.power_output_maximum
        for field, values in series.items():
            if values is not None and len(values) != self.time_periods:
                raise FieldError(field, f"has {len(values)} values, and time_periods is {self.time_periods}")
        return self


def read_case(path: Path, notes: Notes) -> Case:
    try:
        text = decoded(path, read_bytes(path, MAX_JSON_BYTES), notes)
        data = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole)
        if not isinstance(data, dict):
            raise InputError(f"{path}: is not a pglib-uc case, which is one JSON object")
        case = validated(Case, data)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: is not JSON: {error.msg}") from None
    except (FieldError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    parts = [case, *case.thermal_generators.values(), *case.renewable_generators.values()]
    if unknown := sorted({key for part in parts for key in part.model_extra or ()}):
        notes.left_out.append(f"Fields that pglib-uc does not define: {', '.join(unknown)}.")
    return case


def _whole(digits: str) -> float:
    """`int` refuses thousands of digits without saying where. As a float, the value is refused by its field's name."""
    return int(digits) if len(digits) < 20 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require_distinct("", (key for key, _ in pairs))
    return dict(pairs)
