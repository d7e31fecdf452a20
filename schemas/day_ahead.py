"""The day-ahead market: its settings, bids and results."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Direction, FieldError, LargeCount, Name, NonNegative, Number, Positive, Share, Strict
from schemas.capacity import ProductSettings
from schemas.event import Event, Span, require_one_of
from schemas.needs import NeedSettings, ObligationSettings
from schemas.row import HorizonRow, Row

DayAheadDesign = Literal[
    "none",
    "sequential",
    "imbalance-reserve",
    "reliability-energy",
    "separate-requirements",
    "single-product",
    "slow-regulation",
]


class TradeBid(Span):
    """A bid for day-ahead energy by a party that is no resource."""

    topics = ("bids",)
    party: Name = Field(description="Who bids.")
    coordinator: Name | None = Field(None, description="Its scheduling coordinator; the party itself if not given.")
    bus: Name | None = Field(None, description="The bus that it bids at. Give this or `area`.")
    area: Name | None = Field(None, description="The area over whose load the bid is spread.")
    energy: tuple[tuple[Positive, Number], ...] = Field(
        (), description="`[[up to MW, $/MWh], ...]`, as steps up from 0. Prices must not rise."
    )

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(getattr(self, field) or "" for field in self.key_fields)

    @property
    def buys(self) -> bool:
        return True

    @model_validator(mode="after")
    def _has_a_place_and_a_curve(self) -> Self:
        require_one_of(self, "bus", "area")
        for index, ((from_mw, before), (to_mw, price)) in enumerate(pairwise(self.energy), start=1):
            field = f"energy[{index}]"
            if to_mw <= from_mw:
                raise FieldError(field, f"MW must rise, but {self.party!r} has {to_mw:g} after {from_mw:g}")
            if price > before if self.buys else price < before:
                rule = "a buyer's prices must not rise" if self.buys else "a seller's prices must not fall"
                raise FieldError(field, f"{rule}, but {self.party!r} has {price:g} after {before:g}")
        return self


class DemandBid(TradeBid):
    key_fields = ("party", "bus", "area")
    type: Literal["demand_bid"] = "demand_bid"
    self_schedule_mw: NonNegative | None = Field(None, description="The first MW, which it takes at any price.")
    quarter_limits_mw: tuple[NonNegative, NonNegative, NonNegative, NonNegative] | None = Field(
        None, description="The most that it takes in each quarter of an hour."
    )

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if not self.energy and self.self_schedule_mw is None:
            raise FieldError("energy", f"{self.party!r} gives neither energy nor self_schedule_mw")
        return self


class VirtualBid(TradeBid):
    key_fields = ("party", "bus", "area", "side")
    type: Literal["virtual_bid"] = "virtual_bid"
    side: Literal["supply", "demand"] = Field(description="Either `supply` or `demand`.")
    energy: tuple[tuple[Positive, Number], ...] = Field(
        description="`[[up to MW, $/MWh], ...]`. A seller's prices must not fall, nor a buyer's rise. `[]` "
        "withdraws the bid."
    )

    @property
    def buys(self) -> bool:
        return self.side == "demand"


class TradeRow(HorizonRow):
    party: str = Field(description="Who bid.")
    coordinator: str = Field(description="Its scheduling coordinator.")
    kind: Literal["demand", "virtual_demand", "virtual_supply"] = Field(description="The kind of bid.")
    bus: str | None = Field(description="Its bus. Missing for a bid by area.")
    area: str = Field(description="Its area.")
    bid_mw: float = Field(description="The most that it could have cleared.")
    mw: float = Field(description="What it bought or sold. It is never negative.")
    price: float = Field(description="The LMP; for a bid by area, the mean over its buses, weighted by load.")


class DayAheadSufficiencyRow(HorizonRow):
    area: str = Field(description="The area that was evaluated.")
    direction: Direction = Field(description="Either `up` or `down`.")
    forecast_mw: float = Field(description="Its forecast.")
    need_mw: float = Field(description="The uncertainty that it must cover beyond its forecast.")
    capacity_mw: float = Field(description="The most that its resources bid; downward, the least that they must give.")
    base_import_mw: float | None = Field(
        description="Its net import by `schedule` events. Missing where there are none."
    )
    short_mw: float = Field(description="By how much it falls short.")
    passed: bool = Field(description="Whether it passed.")
    limit_mw: float | None = Field(
        description="The limit put on its net import, or downward on its net export. Missing if there is none."
    )


class DayAheadSettings(Strict):
    design: DayAheadDesign = Field(
        "none",
        description="The day-ahead market's design. With `none` there is no day-ahead run, and `schedule` events rule.",
    )
    step_min: Literal[15, 60] | None = Field(
        None,
        description="The length of an interval, 15 or 60. If not set, it is 15 for `imbalance-reserve` and "
        "otherwise 60. Basis: CAISO's 2018 proposal.",
    )
    run_hour: int = Field(
        10, ge=0, le=22, description="The local hour, on the day before, at which the run starts. Basis: assumption."
    )
    extra_hours: int = Field(
        6, ge=0, le=72, description="The number of advisory hours beyond the trade day, up to 72. Basis: assumption."
    )
    mip_gap: Share = Field(
        0.01, description="The relative gap at which the search for a commitment stops. Basis: assumption."
    )
    node_limit: LargeCount | None = Field(
        None,
        description="The most branch-and-bound nodes in a search. If not set, it is `solver.node_limit`. Basis: "
        "assumption.",
    )
    residual_price_cap: Positive = Field(
        250,
        description="The most that residual unit commitment pays for capacity, in $/MW per hour. Basis: assumption.",
    )
    sufficiency: Literal["limit", "report", "off"] = Field(
        "limit",
        description="`limit` holds an area that fails the day-ahead RSE to its base transfer, `report` only says "
        "that it failed, and `off` evaluates nothing. Basis: assumption.",
    )
    deliverability: Literal["zonal", "nodal"] = Field(
        "zonal",
        description="`zonal` buys a design's capacity by area, and `nodal` buys it with deployment scenarios. "
        "Basis: assumption.",
    )
    products: ProductSettings = ProductSettings()
    needs: NeedSettings = NeedSettings()
    must_offer: ObligationSettings = ObligationSettings()

    @property
    def step_s(self) -> int:
        return 60 * (self.step_min or (15 if self.design == "imbalance-reserve" else 60))


EVENTS: tuple[type[Event], ...] = (DemandBid, VirtualBid)
TABLES: dict[str, type[Row]] = {"trades": TradeRow, "day_ahead_sufficiency": DayAheadSufficiencyRow}
