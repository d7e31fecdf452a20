"""The market's rules. Defaults follow CAISO, or are the assumptions listed in docs/reference/settings.md."""

import re
from collections.abc import Iterable, Mapping
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from schemas.base import (
    Count,
    FieldError,
    LargeCount,
    Minutes,
    NonNegative,
    Number,
    Positive,
    RealTimeRun,
    Share,
    Strict,
    Time,
)
from schemas.capacity import ReserveSettings
from schemas.day_ahead import DayAheadSettings
from schemas.divergence import DivergenceSettings
from schemas.errors import validated
from schemas.fast_start import FastStartSettings
from schemas.limits import MAX_NESTING
from schemas.network import NetworkSettings
from schemas.operations import OperationsSettings
from schemas.presets import PRESETS, Preset
from schemas.settlement import SettlementSettings
from schemas.short_term import StucSettings
from schemas.solver import SolverSettings
from schemas.storage import StorageSettings

STANDARD_BID_CAP = 1000.0
_SCHEDULING_TIMES_PRICE = 6.5
_FIXED_OFFSET = re.compile(r"(?:UTC)?([+-])(\d\d):(\d\d)")


@lru_cache(maxsize=64)
def time_zone(name: str) -> tzinfo:
    """An IANA zone such as `America/Los_Angeles`, or a fixed offset such as `-08:00`."""
    try:
        if offset := _FIXED_OFFSET.fullmatch(name):
            sign, hours, minutes = offset.groups()
            return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is neither a zone like America/Los_Angeles nor an offset like -08:00") from None


class RtdSettings(Strict):
    enabled: bool = True
    intervals: Count = Field(13, le=288, description="Binding plus advisory intervals.")
    lead_min: Minutes = Field(7.5, description="How long before its binding interval a run starts.")


class FmmSettings(Strict):
    enabled: bool = True
    intervals: Literal["caiso"] | int = Field("caiso", description="Binding plus advisory, the buffer not counted.")
    lead_min: Minutes = Field(37.5, description="How long before its binding interval a run starts.")
    start_limit_min: NonNegative = Field(255, description="The most start-up plus minimum up time that FMM starts.")

    @field_validator("intervals", mode="before")
    @classmethod
    def _caiso_or_count(cls, value: Any) -> Any:
        if value != "caiso" and not (type(value) is int and 1 <= value <= 96):
            raise ValueError(f"should be 'caiso' or a whole number from 1 to 96 (got {value!r})")
        return value


class SufficiencySettings(Strict):
    leads_min: tuple[Minutes, ...] = Field((75.0, 55.0, 40.0), description="How long before its hour each test runs.")
    tolerance_share: Share = Field(0.01, description="Of the requirement.")
    tolerance_mw: NonNegative = Field(1, description="The least tolerance.")
    imports_add_need: bool = Field(False, description="Whether an import beyond the base raises the upward need.")


class FrpSettings(Strict):
    design: Literal["none", "zonal-initial", "zonal-bounded", "zonal", "nodal"] = "nodal"
    minimum_requirement: tuple[RealTimeRun, ...] = Field(("FMM", "RTD"), description="The runs that enforce it.")
    minimum_share: Share = Field(0.6, description="An area above this share of the system's requirement has one.")
    requirement: Literal["histogram", "mosaic"] = "histogram"
    up_percentile: float = Field(97.5, gt=50, lt=100)
    down_percentile: float = Field(2.5, gt=0, lt=50)
    percentile_step: float = Field(0.5, ge=0.1, le=25, description="The grid on which errors are described.")
    weekdays: Count = Field(40, le=260, description="Weekdays in a weekday's histogram.")
    weekend_days: Count = Field(20, le=104, description="Weekend days in a weekend day's histogram.")
    mosaic_days: Count = Field(180, le=730, description="Days in a mosaic regression.")
    mosaic_day_types: bool = Field(False, description="Whether it keeps weekdays and weekend days apart.")
    mosaic_cap_percentile: float | None = Field(99, gt=50, le=100, description="Of those days' errors. Caps the fit.")
    min_samples: LargeCount = Field(30, description="With fewer errors for the hour, the requirement is 0.")
    demand_curve: Literal["midpoint", "segment"] = "midpoint"
    curve_segments: Count = Field(10, le=100)
    up_price_cap: NonNegative = Field(247, description="$/MWh, at a shortage price of $1,000.")
    down_price_cap: NonNegative | None = Field(None, description="$/MWh. The surplus price if not set.")
    demand_response: Literal["all", "five-minute", "none"] = Field("five-minute", description="Which may hold awards.")
    sufficiency_test: bool = True
    sufficiency: SufficiencySettings = SufficiencySettings()
    stranded_alert_mw: NonNegative = Field(1, description="More stranded ramp than this raises an alert.")
    scarcity_quiet_min: NonNegative = Field(60, description="A constraint that makes ramp scarce is news after this.")


class BidSettings(Strict):
    floor: Number = Field(-150, description="$/MWh.")
    cap: float = Field(STANDARD_BID_CAP, ge=STANDARD_BID_CAP, le=2000, description="$/MWh. Penalties rise with it.")
    close_min: Minutes = Field(75, description="How long before an hour its bids close.")


class SchedulingPenalties(Strict):
    """What breaking each limit costs in the scheduling run, in $/MWh at the standard bid cap; never below its price."""

    shortage: Positive | None = Field(None, le=1e6, description="6.5 times its price if not set.")
    surplus: Positive | None = Field(None, le=1e6, description="Its price if not set.")
    overload: Positive | None = Field(None, le=1e6, description="6.5 times its price if not set.")
    self_schedule: Positive | None = Field(None, le=1e6, description="Twice the surplus penalty if not set.")


class PenaltySettings(Strict):
    """The administrative prices of the pricing run, in $/MWh at the standard bid cap."""

    shortage: Positive = 1000
    surplus: Positive = 155
    overload: Positive = 1000
    scheduling: SchedulingPenalties = SchedulingPenalties()


class TelemetrySettings(Strict):
    minimum_tolerance: Share = Field(0.02, description="Measured this share above its minimum, a unit may still stop.")


class OutputSettings(Strict):
    advisory: bool = True


class Settings(Strict):
    start: Time | None = Field(None, description="The first binding interval. Where load forecasts begin if not set.")
    end: Time | None = Field(None, description="The end of the last. Where load forecasts end if not set.")
    preset: Preset | None = Field(None, description="Stands for several settings, beneath those given with it.")
    timezone: str = Field("America/Los_Angeles", description="For trade date and hour ending.")
    rtd: RtdSettings = RtdSettings()
    fmm: FmmSettings = FmmSettings()
    stuc: StucSettings = StucSettings()
    day_ahead: DayAheadSettings = DayAheadSettings()
    frp: FrpSettings = FrpSettings()
    bids: BidSettings = BidSettings()
    penalties: PenaltySettings = PenaltySettings()
    reserves: ReserveSettings = ReserveSettings()
    storage: StorageSettings = StorageSettings()
    operations: OperationsSettings = OperationsSettings()
    fast_start: FastStartSettings = FastStartSettings()
    network: NetworkSettings = NetworkSettings()
    settlement: SettlementSettings = SettlementSettings()
    telemetry: TelemetrySettings = TelemetrySettings()
    solver: SolverSettings = SolverSettings()
    divergence: DivergenceSettings = DivergenceSettings()
    output: OutputSettings = OutputSettings()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        time_zone(name)
        return name

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise FieldError("end", f"{self.end.isoformat()} is not after start, {self.start.isoformat()}")
        return self

    @property
    def runs_stuc(self) -> bool:
        """Short-term unit commitment gives its orders to FMM, so it never runs without it."""
        return self.fmm.enabled and (self.fmm.intervals == "caiso" if self.stuc.enabled is None else self.stuc.enabled)

    def at_bid_cap(self, price: float) -> float:
        """A price that is stated at the standard bid cap, raised in proportion to the cap in force."""
        return price * self.bids.cap / STANDARD_BID_CAP

    @property
    def shortage_price(self) -> float:
        return self.at_bid_cap(self.penalties.shortage)

    @property
    def surplus_price(self) -> float:
        return self.at_bid_cap(self.penalties.surplus)

    @property
    def overload_price(self) -> float:
        return self.at_bid_cap(self.penalties.overload)

    @property
    def shortage_penalty(self) -> float:
        """This and the next three are what the scheduling run pays for each MWh."""
        return self._penalty(self.penalties.scheduling.shortage, self.shortage_price, _SCHEDULING_TIMES_PRICE)

    @property
    def surplus_penalty(self) -> float:
        return self._penalty(self.penalties.scheduling.surplus, self.surplus_price, 1)

    @property
    def overload_penalty(self) -> float:
        return self._penalty(self.penalties.scheduling.overload, self.overload_price, _SCHEDULING_TIMES_PRICE)

    @property
    def self_schedule_penalty(self) -> float:
        given = self.penalties.scheduling.self_schedule
        return max(2 * self.surplus_penalty if given is None else self.at_bid_cap(given), -self.bids.floor)

    def beside_shortage(self, price: float) -> float:
        """The scheduling run's penalty for a limit of this price, which keeps its rank beside a shortage."""
        return price * self.shortage_penalty / self.shortage_price

    def _penalty(self, given: float | None, price: float, times: float) -> float:
        return price * times if given is None else max(self.at_bid_cap(given), price)


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Lay nested settings over one another; the later wins. A key may be dotted, as in `frp.design`."""
    return _merged(layers, ())


def _merged(layers: Iterable[Mapping[str, Any]], path: tuple[str, ...]) -> dict[str, Any]:
    if len(path) >= MAX_NESTING:
        raise FieldError(".".join(path[:4])[:60] + "...", f"has more than the limit of {MAX_NESTING} parts")
    result: dict[str, Any] = {}
    for layer in layers:
        preset = PRESETS.get(str(layer.get("preset")), {})
        for dotted_key, given in (*preset.items(), *layer.items()):
            key, _, rest = dotted_key.partition(".")
            value = {rest: given} if rest else given
            if isinstance(value, Mapping):
                below = result.get(key)
                value = _merged((below if isinstance(below, Mapping) else {}, value), (*path, key))
            result[key] = value
    return result


def resolve(*layers: Mapping[str, Any]) -> Settings:
    """The settings that these layers give. Raises `FieldError` naming the key at fault."""
    return validated(Settings, merged(*layers))
