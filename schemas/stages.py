"""The parts of a multi-stage generator."""

from collections.abc import Collection, Sequence
from typing import Self

from pydantic import Field, model_validator

from schemas.base import FieldError, Name, NonNegative, Strict, suggestion
from schemas.event import require_distinct


class Configuration(Strict):
    id: Name = Field(description="The configuration's name.")
    pmax_mw: NonNegative = Field(description="Its highest output, which is at most the unit's.")
    pmin_mw: NonNegative = Field(0, description="Its lowest output.")
    min_up_min: NonNegative = Field(0, description="The least time that the unit stays in it.")
    can_start: bool = Field(True, description="Whether the unit can start into it.")
    can_stop: bool = Field(True, description="Whether the unit can stop from it.")
    ramp_mw_per_min: NonNegative | None = Field(None, description="Its ramp rate. The unit's if not given.")
    ramp_up_mw_per_min: NonNegative | None = Field(None, description="Its upward rate.")
    ramp_down_mw_per_min: NonNegative | None = Field(None, description="Its downward rate.")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.pmin_mw > self.pmax_mw:
            reason = f"configuration {self.id!r} has {self.pmin_mw:g}, above its pmax_mw of {self.pmax_mw:g}"
            raise FieldError("pmin_mw", reason)
        return self


class Transition(Strict):
    from_: Name = Field(alias="from", description="The configuration that the unit leaves.")
    to: Name = Field(description="The configuration that it enters.")
    cost: NonNegative = Field(
        0, description="The cost in dollars, counted in the first interval of the new configuration."
    )
    time_min: NonNegative = Field(0, description="The time from the order until the unit is in the new configuration.")


def require_configuration(field: str, unit: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        hint = suggestion(name, known) if known else "; it is not a multi-stage unit"
        raise FieldError(field, f"{unit!r} has no configuration {name!r}{hint}")


def check_stages(unit: str, configurations: Sequence[Configuration], transitions: Sequence[Transition]) -> None:
    names = [configuration.id for configuration in configurations]
    require_distinct("configurations", names)
    for index, transition in enumerate(transitions):
        require_configuration(f"transitions[{index}].from", unit, transition.from_, names)
        require_configuration(f"transitions[{index}].to", unit, transition.to, names)
        if transition.from_ == transition.to:
            raise FieldError(f"transitions[{index}].to", f"{unit!r} has a transition from {transition.to!r} to itself")
    require_distinct("transitions", (f"{transition.from_} -> {transition.to}" for transition in transitions))

    entered = _closure({c.id for c in configurations if c.can_start}, [(t.from_, t.to) for t in transitions])
    left = _closure({c.id for c in configurations if c.can_stop}, [(t.to, t.from_) for t in transitions])
    for index, name in enumerate(names):
        if name not in entered:
            raise FieldError(f"configurations[{index}]", f"no start or transitions can bring {unit!r} into {name!r}")
        if name not in left:
            raise FieldError(f"configurations[{index}]", f"{unit!r} could never stop once it is in {name!r}")


def _closure(found: set[str], links: Sequence[tuple[str, str]]) -> set[str]:
    while more := {to for from_, to in links if from_ in found} - found:
        found = found | more
    return found
