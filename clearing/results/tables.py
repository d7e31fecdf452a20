"""The result tables of a cleared run."""

from collections.abc import Iterable

import numpy as np

from clearing.core.arrays import Floats, texts
from clearing.core.blocks import Blocks, rounded
from clearing.formulation.loadings import Loading
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.run import RunInputs
from schemas.capacity import DIRECTIONS
from schemas.results import Block


def prices_block(blocks: Blocks, cleared: Cleared) -> Block:
    inputs, grid = cleared.inputs, cleared.inputs.grid
    places = {"bus": grid.buses, "area": grid.areas[grid.area_of_bus]}
    return blocks.dense("prices", inputs.horizon, **places, **bus_prices(cleared), load_mw=inputs.load_mw)


def aggregate_prices_blocks(blocks: Blocks, cleared: Cleared) -> list[Block]:
    inputs, aggregates = cleared.inputs, cleared.inputs.grid.aggregates
    if not aggregates:
        return []
    columns = {"location": aggregates.ids, "area": aggregates.areas, "load_mw": aggregates.total(inputs.load_mw)}
    return [blocks.dense("aggregate_prices", inputs.horizon, **columns, **aggregate_prices(cleared))]


def bus_prices(cleared: Cleared) -> dict[str, Floats]:
    """Return the published prices by column, each `[bus, interval]`."""
    prices = cleared.prices
    up, down = (cleared.ramp[s].bus_price if s in cleared.ramp else np.zeros_like(prices.lmp) for s in DIRECTIONS)
    return _adding_up(prices.lmp, prices.energy, prices.loss) | {"fru_price": up, "frd_price": down}


def aggregate_prices(cleared: Cleared) -> dict[str, Floats]:
    """Return the published prices by column, each `[aggregate, interval]`."""
    means = {name: cleared.inputs.grid.aggregates.mean(prices) for name, prices in bus_prices(cleared).items()}
    return means | _adding_up(means["lmp"], means["energy"], means["loss"])


def _adding_up(lmp: Floats, energy: Floats, loss: Floats) -> dict[str, Floats]:
    # Rounded first, so that the published parts add up.
    lmp, energy, loss = rounded(lmp), rounded(energy), rounded(loss)
    return {"lmp": lmp, "energy": energy, "congestion": lmp - energy - loss, "loss": loss}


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
