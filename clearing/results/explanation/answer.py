"""What an explanation holds. Prices and amounts are in $/MWh."""

from dataclasses import dataclass, field
from typing import Literal, SupportsFloat

PartKind = Literal[
    "energy", "fast_start", "constraint", "losses", "ramp_effect", "cap", "requirement", "island", "remainder"
]
SetterKind = Literal["bid", "held_bid", "penalty", "demand_curve", "opportunity_cost"]

NOTICED = 1e-6
"""An amount below this is the solver's noise."""

SHOWN_MW = 0.05
"""Less than this would be printed as 0.0 MW, and is left out."""


@dataclass(frozen=True)
class Part:
    """Where there is a shift factor, `amount = -shift_factor * shadow_price`."""

    kind: PartKind
    name: str
    amount: float
    words: str
    scenario: str | None = None
    shift_factor: float | None = None
    shadow_price: float | None = None


@dataclass(frozen=True)
class Term:
    """What one of a resource's own limits adds to its bid."""

    limit: str
    amount: float


@dataclass(frozen=True)
class Setter:
    """Something at the margin. Its `bid` and `terms` add up to `price`, the value of one more MW where it is."""

    kind: SetterKind
    name: str
    mw: float
    bid: float
    price: float
    words: str
    bus: str | None = None
    terms: list[Term] = field(default_factory=list)


@dataclass(frozen=True)
class Account:
    """The parts add up to `price`. `columns` are the same place's figures in the prices table."""

    price: float
    parts: list[Part]
    setters: list[Setter]
    notes: list[str]
    columns: dict[str, float]
    zero_price_cause: str | None = None


def completed(parts: list[Part], price: float) -> list[Part]:
    """Drop the parts that are zero, and add an unexplained part if the rest do not add up to the price."""
    kept = [part for part in parts if abs(part.amount) > NOTICED or part.kind in ("energy", "requirement")]
    left = price - sum(part.amount for part in kept)
    if abs(left) > 10 * NOTICED:
        kept.append(Part("remainder", "unexplained", left, "what the other parts leave of the published price"))
    return kept


def dollars(amount: SupportsFloat) -> str:
    return f"{round(float(amount), 2) + 0.0:,.2f}"
