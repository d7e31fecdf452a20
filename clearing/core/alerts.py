"""What a user is told about an interval: alerts, and the error that stops a run."""

from dataclasses import dataclass

from schemas.results import Severity

FORECASTS_END = "load forecasts end at"
"""The opening words of the notice that forecasts have ended. Programs go by `Result.forecasts_ended`."""


@dataclass(frozen=True)
class Alert:
    interval_start_s: int
    kind: str
    severity: Severity
    subject: str
    message: str
    mw: float | None = None


class RunFailedError(Exception):
    """A run has no answer that can be trusted."""


def listed(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
