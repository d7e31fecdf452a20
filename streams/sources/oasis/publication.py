"""When a row became known. Files do not say, so these are assumptions."""

from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta

from streams.sources.reading.local_time import PACIFIC

_LEAD_MIN = {"RTD": 7.5, "FMM": 37.5, "advisory RTD": 12.5, "advisory FMM": 52.5}
_HASP_LEAD_MIN = 67.5
RTD_LEAD_S = _LEAD_MIN["RTD"] * 60
_DAYS_AHEAD = {"DAM": 1, "2DA": 2, "7DA": 7}
_DAY_AHEAD_CLOSE_HOUR = 10
_DAY_AHEAD_RESULTS_HOUR = 13
_BID_CLOSE_MIN = 75


def utc(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)


def _days_before(start_s: int, days: int, hour: int) -> datetime:
    trade_date = datetime.fromtimestamp(start_s, PACIFIC).date()
    return datetime.combine(trade_date - timedelta(days), time(hour), PACIFIC).astimezone(UTC)


@dataclass(frozen=True)
class Publication:
    forecast_lead_min: float | None = None
    price_delay_min: float = 0

    def of_price(self, run: str, start_s: int, end_s: int) -> datetime:
        published = _days_before(start_s, 1, _DAY_AHEAD_RESULTS_HOUR) if run == "DAM" else utc(end_s)
        return published + timedelta(minutes=self.price_delay_min)

    def of_forecast(self, run: str, start_s: int, end_s: int) -> datetime:
        """The start of the run that used it."""
        if run in _DAYS_AHEAD:
            return _days_before(start_s, _DAYS_AHEAD[run], _DAY_AHEAD_CLOSE_HOUR)
        if self.forecast_lead_min is not None:
            return utc(start_s - self.forecast_lead_min * 60)
        if run == "HASP":
            return utc(start_s - start_s % 3600 - _HASP_LEAD_MIN * 60)
        return utc(end_s if run == "ACTUAL" else start_s - _LEAD_MIN[run] * 60)

    def of_bid(self, run: str, start_s: int) -> datetime:
        return _days_before(start_s, 1, _DAY_AHEAD_CLOSE_HOUR) if run == "DAM" else utc(start_s - _BID_CLOSE_MIN * 60)

    def price_rule(self, run: str) -> str:
        when = f"at {_DAY_AHEAD_RESULTS_HOUR}:00 Pacific the day before" if run == "DAM" else "as its interval ends"
        delay = f", plus {self.price_delay_min:g} minutes" if self.price_delay_min else ""
        return _rule(f"{run} price", f"{when}{delay} (--price-delay-min)")

    def forecast_rule(self, run: str) -> str:
        if run in _DAYS_AHEAD:
            day = "the day" if run == "DAM" else f"{_DAYS_AHEAD[run]} days"
            when = f"at {_DAY_AHEAD_CLOSE_HOUR}:00 Pacific {day} before"
        elif self.forecast_lead_min is not None:
            when = f"{self.forecast_lead_min:g} minutes before its interval, as you asked; that may look ahead"
        elif run == "HASP":
            when = f"{_HASP_LEAD_MIN:g} minutes before its hour (--forecast-lead-min)"
        elif run == "ACTUAL":
            when = "as its interval ends, too late for the runs that clear it; --forecast-lead-min gives them foresight"
        else:
            when = f"{_LEAD_MIN[run]:g} minutes before its interval, so no earlier run sees it (--forecast-lead-min)"
        return _rule(f"{run} value", when)

    def bid_rule(self, run: str) -> str:
        day_ahead = f"at {_DAY_AHEAD_CLOSE_HOUR}:00 Pacific the day before"
        return _rule(f"{run} bid", day_ahead if run == "DAM" else f"{_BID_CLOSE_MIN} minutes before its hour")


def _rule(what: str, when: str) -> str:
    return f"Each {what} is known {when}."
