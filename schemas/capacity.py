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
    resource: Name = Field(description="The resource that bids.")
    product: CapacityProduct = Field(description="What it offers.")
    mw: NonNegative = Field(description="The most that it offers. 0 withdraws a bid.")
    price: NonNegative = Field(0, description="The price, in $/MW per hour.")
    multiplier: Positive | None = Field(
        None, le=1000, description="For a mileage bid, the mileage for each MW of capacity."
    )

    @model_validator(mode="after")
    def _only_mileage_has_a_multiplier(self) -> Self:
        if self.multiplier is not None and not self.product.startswith("mileage"):
            raise FieldError("multiplier", f"only a mileage bid has one, and this is a bid of {self.product}")
        return self


class CapacityRequirement(Span):
    topics = ("forecasts",)
    key_fields = ("area", "product", "run")
    type: Literal["capacity_requirement"] = "capacity_requirement"
    area: Name = Field(description="An area, or `SYSTEM`.")
    product: CapacityProduct = Field(description="What is required.")
    mw: NonNegative = Field(description="The product's own requirement, without those of better products.")
    run: RunKind | None = Field(
        None, description="The run that it is for, or every run if not given. An event that names the run wins."
    )

    @model_validator(mode="after")
    def _can_be_required(self) -> Self:
        if self.product.startswith("corrective"):
            raise FieldError("product", f"the network's contingencies set the need for {self.product}")
        if self.product in DESIGN_PRODUCT_SIGNS and self.run not in (None, "DAM"):
            raise FieldError("run", f"{self.product} is bought in DAM only, not in {self.run}")
        return self


class CapacityAwardRow(HorizonRow):
    resource: str = Field(description="The resource.")
    product: str = Field(description="The product.")
    mw: float = Field(description="All that it holds, with what earlier runs bought.")
    price: float | None = Field(
        description="Its area's price plus the system's, and any congestion at its bus. Missing where the run buys "
        "nothing."
    )
    stranded_mw: float | None = Field(
        None, description="The part that the network could not deliver; missing for a product that is not checked."
    )


class CapacityPriceRow(HorizonRow):
    area: str = Field(description="An area, or `SYSTEM`.")
    product: str = Field(description="The product.")
    requirement_mw: float = Field(description="The requirement.")
    procured_mw: float = Field(description="The awards of this product.")
    short_mw: float = Field(description="What is still short after better products have stood in.")
    price: float | None = Field(
        description="The price of the area's own requirements. Missing where the run buys nothing."
    )
    stranded_mw: float | None = Field(
        None, description="The stranded part of the area's awards. Missing for a product that is not checked."
    )


class LoadShares(Strict):
    """Requirements as shares of the load forecast, where no event gives one."""

    regulation_up: Share = Field(
        0, description="Regulation up required, as a share of the load forecast, where no event gives it."
    )
    spinning: Share = Field(
        0, description="Spinning reserve required, as a share of the load forecast, where no event gives it."
    )
    non_spinning: Share = Field(
        0, description="Non-spinning reserve required, as a share of the load forecast, where no event gives it."
    )
    regulation_down: Share = Field(
        0, description="Regulation down required, as a share of the load forecast, where no event gives it."
    )
    by_area: tuple[ReserveProduct, ...] = Field(
        (), description="The products whose share each area must hold. The others are required of `SYSTEM`."
    )


ScarcityCurve = tuple[tuple[NonNegative, Positive], ...]
"""Steps of [from this many MW short, price]."""
_PRICE, _CURVE = TypeAdapter[float](Positive), TypeAdapter[ScarcityCurve](ScarcityCurve)


class ScarcityPrices(Strict):
    """$/MW per hour, at the standard bid cap. Each is one price, or steps of [from this many MW short, price]."""

    regulation_up: Positive | ScarcityCurve = Field(
        400, description="The price of a shortage of regulation up. Basis: assumption."
    )
    spinning: Positive | ScarcityCurve = Field(
        100, description="The price of a shortage of spinning reserve. Basis: CAISO, second-hand."
    )
    non_spinning: Positive | ScarcityCurve = Field(
        ((0, 500), (70, 600), (210, 700)),
        description="The price of a shortage of non-spinning reserve. Basis: CAISO, second-hand.",
    )
    regulation_down: Positive | ScarcityCurve = Field(
        150,
        description="The price of a shortage of regulation down. It is below the surplus price, so that no energy "
        "is spilt to hold it. Basis: assumption.",
    )
    add_up: bool | None = Field(
        None,
        description="Whether a MW short also costs the lesser products' prices. If not set, it does, unless the "
        "upward prices are three numbers that fall with quality. `false` needs such numbers.",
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

    kinds: tuple[ResourceKind, ...] = Field(
        ("thermal", "hydro", "storage"),
        description="The kinds of resource that offer where nobody bids. `[]` is none. Basis: assumption.",
    )
    price: NonNegative = Field(
        0,
        description="The price of a default bid. At 0, a reserve's price is only the energy margin given up. Basis: "
        "assumption.",
    )


class DefaultProductBids(DefaultBids):
    price: NonNegative = Field(1, description="The price of a default bid. Basis: assumption.")
    mileage_price: NonNegative = Field(0, description="The price of a default bid for mileage. Basis: assumption.")
    curtailment: bool = Field(
        True,
        description="Whether wind and solar offer the downward products. If not, a run curtails them to make "
        "downward headroom on other units. Basis: assumption.",
    )


class MileageSettings(Strict):
    """Multipliers are MW of mileage an hour, per MW of capacity."""

    system_multiplier: NonNegative = Field(
        1, le=1000, description="The mileage wanted for each MW of capacity required. Basis: assumption."
    )
    resource_multiplier: Positive = Field(
        2,
        le=1000,
        description="The mileage that one MW gives, where a bid does not say. 2 is out and back once an hour. "
        "Basis: assumption.",
    )
    shortfall_price: Positive = Field(25, description="The price of a shortage of mileage. Basis: assumption.")


class ProductSettings(Strict):
    """Prices are $/MW per hour; those of shortfalls, at the standard bid cap."""

    response_min: Positive = Field(
        15,
        ge=1,
        le=60,
        description="The time in which imbalance reserve must respond. The same is assumed for slow regulation. "
        "Basis: CAISO 2018, SCE.",
    )
    reliability_response_min: Positive = Field(
        60, ge=1, le=1440, description="The time in which reliability capacity must respond. Basis: assumption."
    )
    corrective_response_min: Positive = Field(
        20, ge=1, le=60, description="The time in which corrective capacity must respond. Basis: assumption."
    )
    ramp_share: Share = Field(
        1,
        description="The MW of the response time's ramp that one MW of award takes (SCE's δ). At 0, energy shares "
        "no ramp with these awards. Basis: assumption.",
    )
    sustained_min: NonNegative = Field(
        60, le=1440, description="How long stored energy must last when an award is called. Basis: assumption."
    )
    zonal_share: Share = Field(
        0.5,
        description="The share of its part of an estimated need that an area must hold itself. 0 leaves it all to "
        "the system. Basis: assumption.",
    )
    reliability_shortfall_price: Positive = Field(
        275,
        description="The price of a shortage of upward reliability capacity. It lies between those of imbalance "
        "reserve and of reserves. Basis: assumption.",
    )
    mitigation: Literal["off", "pivotal", "always"] = Field(
        "off", description="When capacity bids are cut to the default bid. Basis: assumption."
    )
    pivotal_suppliers: int = Field(
        3,
        ge=1,
        le=100,
        description="The number of largest suppliers in the test of `pivotal` mitigation. Basis: assumption.",
    )
    default_bids: DefaultProductBids = DefaultProductBids()
    mileage: MileageSettings = MileageSettings()


class ReserveSettings(Strict):
    response_min: Positive = Field(
        10, le=60, description="An award must be deliverable within this time. Basis: assumption."
    )
    sustained_min: NonNegative = Field(
        30, le=1440, description="How long stored energy must last when an award is called. Basis: assumption."
    )
    ramp_share: Share = Field(
        1, description="The MW of a quarter-hour's ramp that one MW of award takes. Basis: assumption."
    )
    release_price: Positive = Field(
        100,
        description="The cost of giving up one MW of an earlier award, in a run that buys reserves. Basis: assumption.",
    )
    load_share: LoadShares = LoadShares()
    scarcity: ScarcityPrices = ScarcityPrices()
    default_bids: DefaultBids = DefaultBids()


EVENTS: tuple[type[Event], ...] = (CapacityBid, CapacityRequirement)
TABLES: dict[str, type[Row]] = {"capacity_awards": CapacityAwardRow, "capacity_prices": CapacityPriceRow}
