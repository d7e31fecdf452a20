"""The report's analyses as data frames. Each function takes a `Results` or its folder, and covers all its markets."""

from flexreplay.analyses.fast_start import fast_start_by_hour, fast_start_cost, fast_start_recovery
from flexreplay.analyses.ramp import ramp_prices, ramp_requirements
from flexreplay.analyses.units import recovery_by, unit_profits, unit_revenue

__all__ = [
    "fast_start_by_hour",
    "fast_start_cost",
    "fast_start_recovery",
    "ramp_prices",
    "ramp_requirements",
    "recovery_by",
    "unit_profits",
    "unit_revenue",
]
