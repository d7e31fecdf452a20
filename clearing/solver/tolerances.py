"""The solver's tolerances. The market's are in clearing/core/tolerances.py."""

INTEGRALITY = 1e-6
"""An integer variable this near to a whole number counts as whole, in diving and in reduced-cost fixing."""
STRICT_INTEGRALITY = 1e-9
"""The same for an answer that is kept as it is, in which a binary may multiply a very large number."""
PRIMAL_FEASIBILITY = 1e-5
"""An accepted answer may break a bound or a row by this much, plus `RELATIVE_FEASIBILITY` times its value."""
RELATIVE_FEASIBILITY = 1e-9
DUAL_FEASIBILITY = 1e-4
"""$/MWh. In an accepted answer, a limit that does not bind may have a dual of this size."""
STRICT_PRIMAL_FEASIBILITY = 1e-9
"""Where an answer is worked out from an earlier basis without a solve, it may break a limit by only this much."""
STRICT_DUAL_FEASIBILITY = 1e-7
"""$/MWh. The same for its duals."""
REDUCED_COST = 1e-8
"""$/MWh. A reduced cost of the wrong sign counts from this size, as it does in GLOP."""
SMALLEST_RANGE = 1e-9
"""In sifting, two bounds this near to each other are equal."""
SMALLEST_ENTRY = 1e-11
"""A smaller entry of the matrix is what rounding leaves where terms cancel."""
