"""How far results may be from exact before the audit calls it a breach. It shares none of these with the market."""

TOLERANCE_MW = 2e-3
"""Applies to one resource's or one area's MW."""
TOLERANCE_MWH = 2e-3
"""Applies to stored energy, and to the energy used in a day."""
FLOW_TOLERANCE_MW = 0.01
"""Applies to a flow or a balance, which adds up the errors of many buses."""
PRICE_TOLERANCE = 1e-3
"""Applies to a price, in $/MWh."""
HALF_CENT = 0.00501
"""An amount of dollars may be this far off, since it is rounded to cents."""
ROUNDING = 2e-6
"""A number in a table may be this far off, since it has six decimals."""
FLOAT_NOISE = 1e-6
"""Two of the log's own numbers, in MW or minutes, are equal if they are this close."""
SETTLED_LOSS_MW = 1e-7
"""The audit's iteration for losses ends when no branch's loss changes by this much."""
