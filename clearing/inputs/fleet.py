"""The range that each resource can run in, from its ratings, bid, forecast and outages."""

from dataclasses import dataclass

import numpy as np

from clearing.book.book import Book
from clearing.book.series import means_of
from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import Horizon
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.network import outage_limits
from clearing.inputs.offers import Offers, gather_offers
from clearing.inputs.ramp import UNLIMITED_MW_PER_MIN, Ramp
from clearing.inputs.roster import Roster


@dataclass(frozen=True)
class StagedLimits:
    """What the configurations open to multi-stage units mean for the whole unit, `[resource, interval]`."""

    must_be_online: Flags
    may_be_online: Flags
    highest_floor_mw: Floats
    lowest_ceiling_mw: Floats
    """A change of configuration can force its output to this floor or ceiling, whatever its ramp rate."""
    starting_upper_mw: Floats
    """The most that it can give in a configuration that it can start into."""
    routed_online: Flags
    """Whether it is online on the route that obeys its orders best."""


@dataclass(frozen=True)
class Fleet:
    """`[resource, interval]`, or `[resource]` where it says so. Limits hold while a resource is online."""

    roster: Roster
    offers: Offers
    available: Flags
    lower_mw: Floats
    upper_mw: Floats
    forecast_mw: Floats
    """Available MW by its forecast; NaN for a resource that has none."""
    lapsed_forecasts: list[str]
    """Wind and solar whose last known value stands in for the binding interval's."""
    committable: Flags
    """By resource: whether it can be offline by choice."""
    ramp_mw: Floats
    """By resource: how far it can move in one interval at its fastest rate. `ramp` has the detail."""
    ordered_online: Floats
    """An order that wins over schedules and earlier runs, as soon as it can be obeyed: 1, 0, or NaN for none."""
    staged: StagedLimits | None = None
    ordered_floor_mw: Floats | float = 0.0
    """The least output that an operator has ordered. No self-schedule is cut below it."""
    detailed_ramp: Ramp | None = None

    @property
    def ramp(self) -> Ramp:
        """How far each resource can move in one interval, by direction and output."""
        return self.detailed_ramp or Ramp.uniform(self.ramp_mw)

    @property
    def startup_ceiling_mw(self) -> Floats:
        """Its start-up limit, or its floor if that is higher; infinite where it has no such limit."""
        limit_mw = self.roster.startup_limit_mw
        return np.maximum(np.where(self.committable & ~np.isnan(limit_mw), limit_mw, np.inf)[:, None], self.lower_mw)

    @property
    def stop_from_mw(self) -> Floats:
        """By resource: the most output from which one that glides can stop, within its limit and its ramp rate."""
        base_mw = self.roster.base_mw
        return np.fmax(np.minimum(self.roster.shutdown_limit_mw, self.ramp.origin_mw(-1, base_mw)), base_mw)

    @property
    def starting_upper_mw(self) -> Floats:
        """The most that a start can lead to, with no transition after it."""
        if self.staged is None:
            return self.upper_mw
        return np.where(self.roster.is_staged[:, None], self.staged.starting_upper_mw, self.upper_mw)

    @property
    def glides_to_stop(self) -> Flags:
        """By resource: whether it must ramp down before it stops, to its shut-down limit or else to Pmin."""
        roster = self.roster
        is_slow = self.ramp.distance_mw(-1, roster.pmax_mw) < roster.pmax_mw - roster.pmin_mw
        is_limited = roster.shutdown_limit_mw < roster.pmax_mw
        return self.committable & (roster.pmin_mw >= 0) & (is_slow | is_limited) & ~roster.is_staged


def gather_fleet(book: Book, roster: Roster, horizon: Horizon) -> Fleet:
    offers = gather_offers(book, roster.position, horizon)
    forecast_mw, lapsed = _forecasts(book, roster, horizon)
    derated_mw = outage_limits(book.outages.values(), "resource", roster.position, horizon)
    pmin_mw, pmax_mw, base_mw = roster.pmin_mw[:, None], roster.pmax_mw[:, None], roster.base_mw[:, None]
    # An outage limits what a resource draws as well as what it gives.
    highest_mw = np.minimum(np.fmin(pmax_mw, np.maximum(forecast_mw, 0)), derated_mw)
    lowest_mw = np.maximum(pmin_mw, -derated_mw)

    followed_mw = np.where(np.isnan(offers.scheduled_mw), base_mw, offers.scheduled_mw)
    wanted_lower_mw = np.where(offers.has_bid, np.fmax(offers.self_schedule_mw, pmin_mw), followed_mw)
    wanted_upper_mw = np.where(offers.has_bid, np.maximum(offers.economic_max_mw, wanted_lower_mw), followed_mw)
    available = (offers.has_bid | (offers.scheduled_online == 1)) & (lowest_mw <= highest_mw + MW_TOLERANCE)

    has_cost = ((offers.min_load_cost_per_h != 0) | (offers.startup_cost > 0)).any(axis=1)
    committable = (roster.pmin_mw > 0) | has_cost | (roster.min_up_s > 0) | (roster.min_off_s > 0) | roster.is_staged
    committable |= roster.has_startup_tiers
    available &= ~(committable[:, None] & (derated_mw == 0))
    highest_mw = np.maximum(highest_mw, lowest_mw)
    return Fleet(
        roster,
        offers,
        available,
        lower_mw=np.where(available, np.clip(wanted_lower_mw, lowest_mw, highest_mw), base_mw),
        upper_mw=np.where(available, np.clip(wanted_upper_mw, lowest_mw, highest_mw), base_mw),
        forecast_mw=forecast_mw,
        lapsed_forecasts=lapsed,
        committable=committable,
        ramp_mw=np.minimum(roster.ramp_mw_per_min, UNLIMITED_MW_PER_MIN) * (horizon.step_s / 60),
        ordered_online=np.full(available.shape, np.nan),
        detailed_ramp=roster.ramp_per_min.times(horizon.step_s / 60),
    )


def _forecasts(book: Book, roster: Roster, horizon: Horizon) -> tuple[Floats, list[str]]:
    forecast_mw = np.full((len(roster), horizon.intervals), np.nan)
    series = book.forecasts["resource"]
    forecast_mw[[roster.position[name] for name in series]] = means_of(series.values(), horizon.edges_s)[0]
    lapsed = []
    # Nameplate is no estimate of wind or sun, so their gaps take the last known value, or else the first.
    for resource, t in np.argwhere(np.isnan(forecast_mw) & (roster.is_wind | roster.is_solar)[:, None]).tolist():
        if (name := roster.names[resource]) in series:
            latest = series[name].latest_before(horizon.starts_s[t])
            forecast_mw[resource, t] = latest[0] if latest else series[name].mw[0]
            if t == horizon.buffer:
                lapsed.append(name)
    return forecast_mw, lapsed
