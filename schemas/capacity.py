"""Capacity products, such as reserves: bids, requirements, awards and prices."""

from itertools import pairwise
from typing import Literal, Self, get_args

from pydantic import Field, TypeAdapter, field_validator, model_validator

from schemas.base import Direction, FieldError, Name, NonNegative, Positive, RunKind, Share, Strict
from schemas.event import Event, Span
from schemas.resource import ResourceKind
from schemas.row import HorizonRow, Row

ReserveProduct = Literal["regulation_up", "spinning", "non_spinning", "regulation_down"]
DesignProduct = Literal[
    "imbalance_up",
    "imbalance_down",
    "imbalance_5min_up",
    "imbalance_5min_down",
    "reliability_up",
    "reliability_down",
    "corrective_up",
    "corrective_down",
    "slow_regulation_up",
    "slow_regulation_down",
    "mileage_up",
    "mileage_down",
]
CapacityProduct = Literal[ReserveProduct, DesignProduct]

RESERVE_CASCADES: dict[int, tuple[ReserveProduct, ...]] = {
    1: ("regulation_up", "spinning", "non_spinning"),
    -1: ("regulation_down",),
}
"""By sign, from the best product to the least. Each may stand in for those after it."""

DIRECTIONS: dict[int, Direction] = {1: "up", -1: "down"}
RELIABILITY_SCENARIO = "reliability deployed"
DEPLOYMENT_SCENARIOS = (*DIRECTIONS.values(), RELIABILITY_SCENARIO)
"""The scenarios of the constraints table in which awards are deployed."""
DESIGN_PRODUCT_SIGNS: dict[str, int] = {name: 1 if name.endswith("_up") else -1 for name in get_args(DesignProduct)}
PAID_ON_TOP_OF: dict[str, str] = {
    f"{extra}_{direction}": f"{held}_{direction}"
    for extra, held in (("imbalance_5min", "imbalance"), ("mileage", "slow_regulation"))
    for direction in DIRECTIONS.values()
}
"""These hold no room of their own: they are a second payment for an award of another product."""
ROOM_PRODUCT_SIGNS = {name: sign for name, sign in DESIGN_PRODUCT_SIGNS.items() if name not in PAID_ON_TOP_OF}
"""The day-ahead designs' products that hold room. One resource's awards of one sign add up."""

DESIGN_PRODUCTS: dict[str, tuple[str, ...]] = {
    design: tuple(f"{family}_{direction}" for family in families for direction in DIRECTIONS.values())
    for design, families in {
        "none": (),
        "imbalance-reserve": ("imbalance", "imbalance_5min"),
        "reliability-energy": ("imbalance", "reliability", "corrective"),
        "separate-requirements": ("imbalance", "reliability"),
        "single-product": ("imbalance",),
        "slow-regulation": ("slow_regulation", "mileage"),
    }.items()
} | {"sequential": ("reliability_up",)}
"""What each design buys, beside reserves."""


class CapacityBid(Span):
    topics = ("bids",)
    key_fields = ("resource", "product")
    closes_with_bids = True
    type: Literal["capacity_bid"] = "capacity_bid"
    resource: Name
    product: CapacityProduct
    mw: NonNegative = Field(description="The most that it offers.")
    price: NonNegative = Field(0, description="$/MW per hour.")
    multiplier: Positive | None = Field(None, le=1000, description="Of a mileage bid: mileage per MW of capacity.")

    @model_validator(mode="after")
    def _only_mileage_has_a_multiplier(self) -> Self:
        if self.multiplier is not None and not self.product.startswith("mileage"):
            raise FieldError("multiplier", f"only a mileage bid has one, and this is a bid of {self.product}")
        return self


class CapacityRequirement(Span):
    topics = ("forecasts",)
    key_fields = ("area", "product", "run")
    type: Literal["capacity_requirement"] = "capacity_requirement"
    area: Name
    product: CapacityProduct
    mw: NonNegative
    run: RunKind | None = Field(None, description="Every run if not given. One that names the run wins.")

    @model_validator(mode="after")
    def _can_be_required(self) -> Self:
        if self.product.startswith("corrective"):
            raise FieldError("product", f"the network's contingencies set the need for {self.product}")
        if self.product in DESIGN_PRODUCT_SIGNS and self.run not in (None, "DAM"):
            raise FieldError("run", f"{self.product} is bought in DAM only, not in {self.run}")
        return self


class CapacityAwardRow(HorizonRow):
    resource: str
    product: str
    mw: float = Field(description="All that it holds, with what earlier runs bought.")
    price: float | None = Field(
        description="Its area's plus the system's, and any congestion at its bus; missing where the run buys nothing."
    )
    stranded_mw: float | None = Field(
        None, description="The part that the network could not deliver; missing for a product that is not checked."
    )


class CapacityPriceRow(HorizonRow):
    area: str
    product: str
    requirement_mw: float
    procured_mw: float
    short_mw: float
    price: float | None = Field(description="Of the area's own requirements; missing where the run buys nothing.")
    stranded_mw: float | None = Field(
        None, description="Of the awards held in the area; missing for a product that is not checked."
    )


class LoadShares(Strict):
    """Requirements as shares of the load forecast, where no event gives one."""

    regulation_up: Share = 0
    spinning: Share = 0
    non_spinning: Share = 0
    regulation_down: Share = 0
    by_area: tuple[ReserveProduct, ...] = Field((), description="Required of each area; the others, of SYSTEM.")


ScarcityCurve = tuple[tuple[NonNegative, Positive], ...]
"""Steps of [from this many MW short, price]."""
_PRICE, _CURVE = TypeAdapter[float](Positive), TypeAdapter[ScarcityCurve](ScarcityCurve)


class ScarcityPrices(Strict):
    """$/MW per hour, at the standard bid cap. Each is one price, or steps of [from this many MW short, price]."""

    regulation_up: Positive | ScarcityCurve = 400
    spinning: Positive | ScarcityCurve = 100
    non_spinning: Positive | ScarcityCurve = ((0, 500), (70, 600), (210, 700))
    regulation_down: Positive | ScarcityCurve = 150
    add_up: bool | None = Field(
        None,
        description="Whether a MW short also costs the lesser products' prices. "
        "If not set, it does unless the upward prices are three numbers that fall with quality.",
    )

    @field_validator(*get_args(ReserveProduct), mode="before")
    @classmethod
    def _is_a_price_or_a_rising_curve(cls, given: object) -> float | ScarcityCurve:
        if not isinstance(given, list | tuple):
            return _PRICE.validate_python(given)
        curve = _CURVE.validate_python(given)
        if not curve or curve[0][0] != 0:
            raise ValueError("the first step must be from 0 MW")
        if any(mw <= before_mw or price < before for (before_mw, before), (mw, price) in pairwise(curve)):
            raise ValueError("from one step to the next, MW must rise and the price must not fall")
        return curve

    @model_validator(mode="after")
    def _whole_prices_fall(self) -> Self:
        if self.add_up is False and not self._fall_with_quality:
            raise FieldError("add_up", "without it, the upward prices must be three numbers that fall with quality")
        return self

    @property
    def _fall_with_quality(self) -> bool:
        curves = [self.curve(product) for product in RESERVE_CASCADES[1]]
        return all(len(curve) == 1 for curve in curves) and curves == sorted(curves, reverse=True)

    @property
    def are_added(self) -> bool:
        return not self._fall_with_quality if self.add_up is None else self.add_up

    def curve(self, product: str) -> ScarcityCurve:
        given = getattr(self, product)
        return given if isinstance(given, tuple) else ((0, given),)


class DefaultBids(Strict):
    """For intervals in which nobody bids."""

    kinds: tuple[ResourceKind, ...] = ("thermal", "hydro", "storage")
    price: NonNegative = 0


class DefaultProductBids(DefaultBids):
    price: NonNegative = 1
    mileage_price: NonNegative = 0
    curtailment: bool = Field(True, description="Whether wind and solar offer the downward products too.")


class MileageSettings(Strict):
    """Multipliers are MW of mileage an hour, per MW of capacity."""

    system_multiplier: NonNegative = Field(1, le=1000)
    resource_multiplier: Positive = Field(2, le=1000, description="Where a bid gives none.")
    shortfall_price: Positive = 25


class ProductSettings(Strict):
    """Prices are $/MW per hour; those of shortfalls, at the standard bid cap."""

    response_min: Positive = Field(15, ge=1, le=60, description="Of imbalance reserve and slow regulation.")
    reliability_response_min: Positive = Field(60, ge=1, le=1440)
    corrective_response_min: Positive = Field(20, ge=1, le=60)
    ramp_share: Share = Field(1, description="MW of the response time's ramp that a MW of award takes.")
    sustained_min: NonNegative = Field(60, le=1440, description="How long stored energy must last a call.")
    zonal_share: Share = Field(0.5, description="Of its part of an estimated need, what an area must hold itself.")
    reliability_shortfall_price: Positive = Field(275, description="Upward.")
    mitigation: Literal["off", "pivotal", "always"] = Field("off", description="When bids are cut to the default.")
    pivotal_suppliers: int = Field(3, ge=1, le=100)
    default_bids: DefaultProductBids = DefaultProductBids()
    mileage: MileageSettings = MileageSettings()


class ReserveSettings(Strict):
    response_min: Positive = Field(10, le=60, description="An award must be deliverable within this time.")
    sustained_min: NonNegative = Field(30, le=1440, description="How long stored energy must last a call.")
    ramp_share: Share = Field(1, description="MW of a quarter-hour's ramp that a MW of award takes.")
    release_price: Positive = Field(100, description="$/MW per hour, for giving up a day-ahead award.")
    load_share: LoadShares = LoadShares()
    scarcity: ScarcityPrices = ScarcityPrices()
    default_bids: DefaultBids = DefaultBids()


EVENTS: tuple[type[Event], ...] = (CapacityBid, CapacityRequirement)
TABLES: dict[str, type[Row]] = {"capacity_awards": CapacityAwardRow, "capacity_prices": CapacityPriceRow}
