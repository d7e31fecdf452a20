"""The solver's settings."""

from typing import Literal

from pydantic import Field

from schemas.base import LargeCount, Share, Strict

Trick = Literal[
    "warm_start",
    "quantile_sweep",
    "relaxation_first",
    "repricing",
    "reduced_cost_fixing",
    "diving",
    "spell_diving",
    "unit_sifting",
    "tight_ramps",
    "windows",
    "sifting",
    "condensed_rows",
    "warm_branching",
    "count_branching",
    "carried_curvature",
    "rehearsal",
    "least_breach",
    "cut_screen",
]
"""The solver's ways to save work. docs/reference/architecture.md says what each does."""


class SolverSettings(Strict):
    mip_gap: Share = Field(
        1e-4, description="The relative gap at which a real-time run's search stops. Basis: assumption."
    )
    node_limit: LargeCount = Field(
        2000,
        description="The most branch-and-bound nodes in a search. A time limit would not be repeatable. Basis: "
        "assumption.",
    )
    without: tuple[Trick, ...] = Field(
        (),
        description="Speed tricks to switch off, to check or to time them. The gap stays the same, but a run may "
        "choose another answer within it.",
    )
