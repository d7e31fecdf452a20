"""Resources' limits and ramp rates."""

from functools import partial

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.ramp_rates import rampable_mw
from flexreplay.auditing.ranges import Ranges
from flexreplay.auditing.run import Run
from flexreplay.auditing.tolerances import TOLERANCE_MW


class Units:
    """Checks one market's runs, in order."""

    def __init__(self) -> None:
        self._last_rtd: Run | None = None

    def check(self, run: Run, ranges: Ranges | None = None) -> None:
        ranges = ranges or Ranges(run)
        is_steered = _beyond(
            run,
            "limits",
            {
                "bids and schedules under exceptional dispatch": ranges.is_ordered,
                "bids and schedules of blocks that an earlier run fixed": ranges.is_held,
                "bids that must-offer inserted": ranges.is_inserted,
                "bids of multi-stage units": ranges.is_staged,
            },
        )
        _check_limits(run, ranges, ~is_steered)
        _check_room(run, ranges, ~is_steered)
        self._check_ramps(run, ranges)

    def _check_ramps(self, run: Run, ranges: Ranges) -> None:
        now = run.awards
        before = {name: np.roll(now[name], 1, axis=1) for name in ("mw", "online", "configuration")}
        is_known = np.ones(now["mw"].shape, bool)
        is_known[:, 0] = False
        if run.kind == "RTD":
            last, self._last_rtd = self._last_rtd, run
            if last and last.edges_s[1] == run.edges_s[0]:
                count = len(last.names)  # resources are only ever added, at the end
                for name, values in before.items():
                    values[:count, 0] = last.awards[name][:, 0]
                is_known[:count, 0] = [run.facts.restated_s[name] <= last.at_s for name in last.names]
        move_mw = now["mw"] - before["mw"] - ranges.base_mw * (now["online"].astype(float) - before["online"])
        is_forced = np.where(
            move_mw > 0, now["mw"] <= ranges.lower_mw + TOLERANCE_MW, now["mw"] >= ranges.upper_mw - TOLERANCE_MW
        )
        is_forced = np.where(now["online"], is_forced, ranges.is_forced_off | (ranges.pmin_mw < 0))
        is_easing = np.abs(now["mw"]) < np.abs(before["mw"])
        is_beyond = _beyond(
            run,
            "ramps",
            {
                "exceptional dispatch": ranges.is_ordered,
                "blocks that an earlier run fixed": ranges.is_held,
                "bids that must-offer inserted": ranges.is_inserted,
                "multi-stage units": ranges.is_staged,
                "storage with minimum levels": ranges.has_modes,
                "storage and hydro easing off, which lack of energy may force": ranges.is_energy_limited & is_easing,
            },
        )
        from_mw = np.where(before["online"], before["mw"], ranges.base_mw)
        up_mw, down_mw = (rampable_mw(run, sign, from_mw, run.step_s / 60) for sign in (1, -1))
        excess_mw, where = np.maximum(move_mw - up_mw, -move_mw - down_mw), is_known & ~is_forced & ~is_beyond
        run.require("ramps", "awards", run.names, excess_mw, "moves faster than its ramp rate", where=where)
        for field, mw, switches, why in (
            ("startup_limit_mw", now["mw"], now["online"] & ~before["online"], "starts above"),
            ("shutdown_limit_mw", before["mw"], before["online"] & ~now["online"], "stops from above"),
        ):
            if not np.isnan(limit_mw := ranges.column(field)).all():
                applies = where & switches & ~np.isnan(limit_mw)
                run.require(
                    "ramps", "awards", run.names, mw - np.nan_to_num(limit_mw), f"{why} its {field}", where=applies
                )


def _beyond(run: Run, check: str, features: dict[str, Array]) -> Array:
    """Mark the resources and intervals that these features put beyond a check, and count them by feature."""
    anywhere = np.zeros(run.awards["mw"].shape, bool)
    for what, where in features.items():
        run.audit.skip(check, what, int(np.broadcast_to(where, anywhere.shape).sum()))
        anywhere |= where
    return anywhere


def _check_limits(run: Run, ranges: Ranges, follows_bid: Array) -> None:
    mw, online = run.awards["mw"], run.awards["online"]
    require = partial(run.require, "limits", "awards", run.names)
    require(np.abs(mw), "has output while offline", where=~online)
    require(mw - ranges.pmax_mw, "is above its pmax_mw", where=online)
    require(ranges.pmin_mw - mw, "is below its pmin_mw", where=online)
    require(mw - ranges.forecast_mw, "is above its forecast", where=np.isfinite(ranges.forecast_mw))
    require(np.abs(mw) - ranges.derate_mw, "is beyond what its outage leaves", where=np.isfinite(ranges.derate_mw))
    require(np.abs(mw), "runs with no bid or schedule", where=follows_bid & ~ranges.is_offered)
    excess_mw = np.maximum(mw - ranges.most_mw, ranges.least_mw - _allowed_cut_mw(run, ranges) - mw)
    require(excess_mw, "is outside the range of its bid or schedule", where=online & follows_bid & ranges.is_offered)
    require(np.abs(np.diff(mw) - run.awards["movement_mw"][:, :-1]), "movement_mw is not the change in mw")
    for row, unit in enumerate(run.resources):
        for stage in unit.configurations:
            excess_mw = np.maximum(mw[row] - stage.pmax_mw, stage.pmin_mw - mw[row])[None]
            why, where = f"is outside configuration {stage.id}", run.awards["configuration"][row] == stage.id
            run.require("limits", "awards", [unit.id], excess_mw, why, where=where)


def _allowed_cut_mw(run: Run, ranges: Ranges) -> Array:
    """A self-schedule may be cut by what its alert says. Advisory intervals raise no alerts."""
    cut_mw = run.by_resource("alerts", kind="self_schedule_cut")
    cut_mw[:, run.binding :] = np.inf
    return np.where(ranges.is_self_scheduled, cut_mw, 0)


def _check_room(run: Run, ranges: Ranges, follows_bid: Array) -> None:
    mw, online = run.awards["mw"], run.awards["online"]
    require = partial(run.require, "limits", "awards", run.names)
    may_hold = online & (ranges.column("frp") > 0)
    may_hold[:, :-1] &= online[:, 1:]
    if run.facts.settings.output.advisory:
        may_hold[:, -1] = False
    elif run.kind != "DAM":
        run.audit.skip("limits", "room for ramp awards, without advisory rows")
    # A store's ramp rate applies beyond its minimum levels.
    ramped_mw = mw - np.clip(mw, -ranges.min_pumping_mw, ranges.min_generating_mw)
    for column, sign, limit_mw in (
        ("fru_mw", 1, np.where(follows_bid, ranges.most_mw, ranges.highest_mw)),
        ("frd_mw", -1, np.where(follows_bid, ranges.least_mw, ranges.lowest_mw)),
    ):
        award_mw = run.awards[column]
        require(np.where(may_hold, -award_mw, np.abs(award_mw)), f"{column} is negative, or it may hold none")
        room_mw = np.minimum(
            sign * (limit_mw - mw)[:, 1:], ranges.rampable_mw(sign)[:, :-1] - sign * np.diff(ramped_mw)
        )
        require(award_mw[:, :-1] - np.maximum(room_mw, 0), f"{column} is more than its room in the next interval")
