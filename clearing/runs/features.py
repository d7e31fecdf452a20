"""All features, in the order in which they join a run. Storage comes late, to back every award with energy."""

from clearing.day_ahead.designs.features import FEATURES as PRODUCTS
from clearing.day_ahead.features import FEATURES as DAYAHEAD
from clearing.day_ahead.must_offer.features import FEATURES as OBLIGATIONS
from clearing.fast_start.features import FEATURES as FAST_START
from clearing.hooks.feature import Feature
from clearing.operators.features import FEATURES as OPERATIONS
from clearing.products.ancillary.features import FEATURES as RESERVES
from clearing.products.frp.feature import FlexibleRamp
from clearing.resources.multi_stage.features import FEATURES as STAGES
from clearing.resources.storage.features import FEATURES as STORAGE

FEATURES: tuple[type[Feature], ...] = (
    FlexibleRamp,
    *OPERATIONS,
    *STAGES,
    *DAYAHEAD,
    *RESERVES,
    *PRODUCTS,
    *OBLIGATIONS,
    *STORAGE,
    *FAST_START,
)
