"""Fast-start pricing: settings and results."""

from typing import Literal, get_args

from pydantic import Field

from schemas.base import NonNegative, Strict
from schemas.row import Row

Method = Literal["constant", "min-average"]
ORDINARY = "none"


def variant_name(method: Method, threshold_min: float) -> str:
    return f"{method}-{threshold_min:.15g}"


class FastStartSettings(Strict):
    method: Literal["none", "constant", "min-average"] = Field(
        "none",
        description="`constant` or `min-average` sets the prices in every table. `none` leaves the ordinary prices.",
    )
    threshold_min: NonNegative = Field(
        60, description="The longest start-up, transition and minimum up time that qualifies. CAISO studied 30 and 60."
    )
    compare: bool = Field(False, description="Whether to write the `fast_start_prices` table.")
    compare_thresholds_min: tuple[NonNegative, ...] = Field(
        (30.0, 60.0),
        min_length=1,
        max_length=12,
        description="The thresholds at which that table compares both methods.",
    )

    @property
    def in_force(self) -> dict[str, tuple[Method, float]]:
        """By name, the variant that sets the published prices, if any does."""
        if self.method == "none":
            return {}
        return {variant_name(self.method, self.threshold_min): (self.method, self.threshold_min)}

    @property
    def compared(self) -> dict[str, tuple[Method, float]]:
        thresholds_min = sorted(self.compare_thresholds_min) if self.compare else []
        return {variant_name(method, at): (method, at) for method in get_args(Method) for at in thresholds_min}


class FastStartPriceRow(Row):
    """$/MWh, in binding intervals."""

    variant: str = Field(description="A method and threshold, such as `constant-30`; `none` is the ordinary price.")
    bus: str = Field(description="The bus.")
    lmp: float = Field(description="Its price under the variant.")
    fru_price: float = Field(description="The price of upward FRP.")
    frd_price: float = Field(description="The price of downward FRP.")
    load_mw: float = Field(description="The load at the bus.")


TABLES: dict[str, type[Row]] = {"fast_start_prices": FastStartPriceRow}
