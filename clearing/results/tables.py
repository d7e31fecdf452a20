"""The result tables of a cleared run."""

from collections.abc import Iterable

import numpy as np

from clearing.core.arrays import texts
from clearing.core.blocks import Blocks, rounded
from clearing.formulation.loadings import Loading
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.run import RunInputs
from schemas.capacity import DIRECTIONS
from schemas.results import Block


def prices_block(blocks: Blocks, cleared: Cleared) -> Block:
    inputs, grid = cleared.inputs, cleared.inputs.grid
    # Rounded first, so that the published parts add up.
    lmp, energy, loss = rounded(cleared.prices.lmp), rounded(cleared.prices.energy), rounded(cleared.prices.loss)
    up, down = (cleared.ramp[sign].bus_price if sign in cleared.ramp else np.zeros_like(lmp) for sign in DIRECTIONS)
    return blocks.dense(
        "prices",
        inputs.horizon,
        bus=grid.buses,
        area=grid.areas[grid.area_of_bus],
        lmp=lmp,
        energy=energy,
        congestion=lmp - energy - loss,
        loss=loss,
        fru_price=up,
        frd_price=down,
        load_mw=inputs.load_mw,
    )


def awards_block(blocks: Blocks, cleared: Cleared, features: Iterable[Feature] = ()) -> Block:
    mw = rounded(cleared.output_mw)
    up, down = (cleared.ramp[sign].award_mw if sign in cleared.ramp else np.zeros_like(mw) for sign in DIRECTIONS)
    fleet = cleared.inputs.fleet
    added = {"stored_mwh": np.full(len(mw), np.nan), "configuration": texts([None] * len(mw))}
    for feature in features:
        added |= feature.award_columns(cleared)
    return blocks.dense(
        "awards",
        cleared.inputs.horizon,
        resource=fleet.roster.ids,
        online=cleared.online,
        mw=mw,
        movement_mw=np.diff(mw, axis=1, append=mw[:, -1:]),
        fru_mw=up,
        frd_mw=down,
        bid_cost=cleared.bid_cost,
        **added,
    )


def loadings_of(cleared: Cleared) -> list[Loading]:
    return cleared.loadings


def constraints_block(blocks: Blocks, inputs: RunInputs, loadings: list[Loading]) -> Block:
    columns = {
        name: np.concatenate([getattr(loading, name) for loading in loadings])
        for name in ("interval", "constraint", "flow_mw", "limit_mw", "shadow_price")
    }
    scenario = texts(loading.scenario for loading in loadings for _ in loading.interval)
    return blocks.sparse("constraints", inputs.horizon, scenario=scenario, **columns)
