"""The `ramp` and `deployment` tables."""

import numpy as np

from clearing.core.arrays import Floats, ratio, shares_within, sum_by, texts
from clearing.core.blocks import Blocks, rounded
from clearing.core.tolerances import TIGHT_MW
from clearing.formulation.ramp_product import Procured
from clearing.hooks.cleared import Cleared
from clearing.inputs.run import RunInputs
from clearing.products.frp.deployment import RESOURCE_CLASSES, SPLIT_COLUMNS
from clearing.products.frp.zero_price import zero_price_causes
from clearing.state.frp_awards import HeldRamp
from schemas.base import SYSTEM
from schemas.capacity import DIRECTIONS
from schemas.results import Block


def ramp_block(blocks: Blocks, cleared: Cleared) -> Block:
    inputs, bought = cleared.inputs, cleared.ramp.values()
    areas = [*inputs.grid.areas, SYSTEM]

    def by_area(resource_mw: Floats) -> Floats:
        return np.vstack((sum_by(inputs.roster.area, resource_mw, len(areas) - 1), resource_mw.sum(axis=0)))

    stranded_mw = [by_area(stranded.mw) for stranded in cleared.stranded.values()]
    return blocks.dense(
        "ramp",
        inputs.horizon,
        area=texts(areas * len(bought)),
        direction=texts(DIRECTIONS[sign] for sign in cleared.ramp for _ in areas),
        requirement_mw=np.vstack([procured.required_mw for procured in bought]),
        effective_mw=np.vstack([procured.effective_mw for procured in bought]),
        minimum_mw=np.vstack([procured.minimum_mw for procured in bought]),
        procured_mw=np.vstack([by_area(procured.award_mw) for procured in bought]),
        relaxed_mw=np.vstack([procured.relaxed_mw for procured in bought]),
        stranded_mw=np.vstack(stranded_mw),
        price=np.vstack([procured.area_price for procured in bought]),
        zero_price_cause=np.vstack([zero_price_causes(*pair) for pair in zip(bought, stranded_mw, strict=True)]),
        earned_price=np.vstack([_earned_price(inputs, procured) for procured in bought]),
        highest_price=np.vstack([_highest_price(inputs, procured) for procured in bought]),
    )


def _earned_price(inputs: RunInputs, procured: Procured) -> Floats:
    """Return the mean bus price of each area and the system, weighted by awards, or by load where there are none."""
    if not procured.bus_price.any():
        return np.zeros(procured.area_price.shape)
    area, means = inputs.grid.area_of_bus, []
    held_mw = sum_by(inputs.roster.bus, procured.award_mw, len(area))
    for group, count in ((area, len(inputs.grid.areas)), (np.zeros_like(area), 1)):
        total_mw = sum_by(group, held_mw, count)
        by_awards = ratio(sum_by(group, held_mw * procured.bus_price, count), total_mw)
        by_load = sum_by(group, shares_within(group, np.maximum(inputs.load_mw, 0), count) * procured.bus_price, count)
        means.append(np.where(total_mw > TIGHT_MW, by_awards, by_load))
    return np.vstack(means)


def _highest_price(inputs: RunInputs, procured: Procured) -> Floats:
    area_of_bus = inputs.grid.area_of_bus
    if not procured.bus_price.any():
        return np.zeros(procured.area_price.shape)
    by_area = [procured.bus_price[area_of_bus == area].max(axis=0) for area in range(len(inputs.grid.areas))]
    return np.vstack((*by_area, procured.bus_price.max(axis=0)))


def deployment_block(market: str, held: HeldRamp, inputs: RunInputs) -> Block:
    roster, count = inputs.roster, len(held.resources)
    holder = np.array([roster.position[name] for name in held.resources])
    # The running totals are what is rounded, so that the published parts add up.
    totals_mw = rounded(np.cumsum(held.split_mw, axis=0))
    return Blocks(market, held.run, held.run_at_s, inputs.settings).at(
        "deployment",
        [held.interval_start_s] * count,
        resource=texts(held.resources),
        direction=texts([DIRECTIONS[held.sign]] * count),
        area=inputs.grid.areas[roster.area[holder]],
        resource_class=texts(RESOURCE_CLASSES.get(kind, "other") for kind in roster.kind[holder]),
        awarded_mw=totals_mw[-1],
        **dict(zip(SPLIT_COLUMNS, np.diff(totals_mw, axis=0, prepend=0.0), strict=True)),
        stranded_mw=np.full(count, np.nan) if held.stranded_mw is None else np.array(held.stranded_mw),
    )
