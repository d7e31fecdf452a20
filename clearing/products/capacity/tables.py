"""The `capacity_awards` and `capacity_prices` tables."""

from collections.abc import Sequence

import numpy as np

from clearing.core.arrays import texts
from clearing.core.blocks import Blocks
from clearing.core.tolerances import MW_TOLERANCE
from clearing.hooks.bought import Bought
from clearing.inputs.run import RunInputs
from clearing.products.capacity.requirements import area_names, area_totals
from schemas.results import Block


def capacity_blocks(blocks: Blocks, inputs: RunInputs, bought: Sequence[Bought]) -> list[Block]:
    """The rows of both tables. Awards of zero have none.

    An area has a price row where it requires the product or pays for it. The system also has one wherever any is held.
    """
    if not bought:
        return []
    roster, products = inputs.roster, texts(one.product for one in bought)
    award_mw, award_price, required_mw, short_mw, area_price = (
        np.stack([getattr(one, field) for one in bought])
        for field in ("award_mw", "award_price", "required_mw", "short_mw", "area_price")
    )
    unchecked = np.full(award_mw.shape[1:], np.nan)
    stranded_mw = np.stack([unchecked if one.stranded_mw is None else one.stranded_mw for one in bought])
    product, resource, interval = cells = np.nonzero(award_mw > MW_TOLERANCE)
    awards = blocks.sparse(
        "capacity_awards",
        inputs.horizon,
        interval,
        resource=roster.ids[resource],
        product=products[product],
        mw=award_mw[cells],
        price=award_price[cells],
        stranded_mw=stranded_mw[cells],
    )
    procured_mw = np.stack([area_totals(inputs.grid, roster.area, mw) for mw in award_mw])
    area_stranded_mw = np.stack([area_totals(inputs.grid, roster.area, mw) for mw in stranded_mw])
    area_stranded_mw[[one.stranded_mw is None for one in bought]] = np.nan
    # A product that stands in for another has a price without a requirement of its own.
    is_listed = (required_mw > 0) | ((procured_mw > MW_TOLERANCE) & (area_price > 0))
    is_listed[:, -1] |= procured_mw[:, -1] > MW_TOLERANCE
    product, area, interval = cells = np.nonzero(is_listed)
    prices = blocks.sparse(
        "capacity_prices",
        inputs.horizon,
        interval,
        area=texts(area_names(inputs.grid))[area],
        product=products[product],
        requirement_mw=required_mw[cells],
        procured_mw=procured_mw[cells],
        short_mw=short_mw[cells],
        price=area_price[cells],
        stranded_mw=area_stranded_mw[cells],
    )
    return [awards, prices]
