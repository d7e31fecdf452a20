"""How near is near enough. The market's tolerances are defined here, and the solver's own are in its folder."""

MW_TOLERANCE = 1e-6
"""A solver's answer may be this far from exact."""
TIGHT_MW = 10 * MW_TOLERANCE
"""Within this of a limit is at the limit, allowing for the sum of a few inexact values."""
THINNEST_STEP_MW = 1e-3 * MW_TOLERANCE
"""A bid step no wider than this is left over from rounding, and gets no variable."""
NOTICED_MW = 1e-3
"""Less than this is not reported as a shortage, an overload or a change."""
NOTICED_MWH = NOTICED_MW
"""The same for stored energy."""
NET_DEVIATION_MW = 1e-4
"""Deviations that net to less than this bear no first-tier cost in settlement."""
PRICE_TOLERANCE = 1e-6
"""$/MWh. A smaller dual is the solver's noise."""
HALF_A_CENT = 0.005
"""$/MWh. A smaller price is published as zero when rounded to cents."""
