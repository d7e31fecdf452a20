"""Our prices against published ones: settings and results."""

from pydantic import Field

from schemas.base import Minutes, NonNegative, PricedRun, Strict
from schemas.limits import MAX_WHOLE_NUMBER
from schemas.row import Row

COMPONENTS = ("energy", "congestion", "loss")
"""Those of a price that are compared at an aggregate."""


class DivergenceSettings(Strict):
    threshold: NonNegative = Field(
        20, description="Prices that differ by more than this many $/MWh are apart. Basis: assumption."
    )
    duration_min: Minutes = Field(
        30,
        description="How long prices must be apart at one location to raise an alert. It is rounded up to whole "
        "intervals. Basis: assumption.",
    )
    retention_days: float = Field(
        35,
        ge=0,
        le=3660,
        description="How long our prices are kept, counted back from the latest run. 0 keeps and compares nothing.",
    )
    spare_bus_prices: int = Field(
        1_000_000,
        ge=0,
        le=MAX_WHOLE_NUMBER,
        description="The most prices kept for buses that no published price has named yet. The oldest go first.",
    )


class DivergenceRow(Row):
    """$/MWh. `run_at` is that of the run that made our price."""

    run: PricedRun = Field(description="The kind of run. HASP is the hour-ahead scheduling process.")  # type: ignore[assignment]
    location: str = Field(description="The location of the published price.")
    lmp: float = Field(description="Our price.")
    published_lmp: float = Field(description="The published price.")
    error: float = Field(description="`lmp` less `published_lmp`.")
    compared_with: str = Field(description="The bus, area or aggregate whose price `lmp` is, or SYSTEM.")
    revision: int = Field(
        description="0 at first, and 1 more for each change of the published price. The highest holds."
    )
    replaced_lmp: float | None = Field(description="The published price that a revision replaces.")
    first_of_interval: bool = Field(description="True in one row of each run and interval.")
    stays_apart: bool = Field(description="Whether, as far as is known, the interval is in a lasting divergence.")
    energy: float | None = Field(None, description="Our component, at an aggregate.")
    published_energy: float | None = Field(None, description="The published component, at an aggregate.")
    energy_error: float | None = Field(None, description="`energy` less `published_energy`.")
    congestion: float | None = Field(None, description="Our component, at an aggregate.")
    published_congestion: float | None = Field(None, description="The published component, at an aggregate.")
    congestion_error: float | None = Field(None, description="`congestion` less `published_congestion`.")
    loss: float | None = Field(None, description="Our component, at an aggregate.")
    published_loss: float | None = Field(None, description="The published component, at an aggregate.")
    loss_error: float | None = Field(None, description="`loss` less `published_loss`.")


TABLES: dict[str, type[Row]] = {"divergence": DivergenceRow}
