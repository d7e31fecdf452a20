"""The total of a fuel mix, which stands in for demand."""

import numpy as np

from streams.sources.caiso.names import FUELS, MINOR_FUELS
from streams.sources.caiso.series import Series


def with_total(mix: Series) -> Series:
    """A file without a total gets the sum of its fuels, which is unknown wherever one of them is.

    Only a minor fuel may be absent from the whole file.
    """
    if "total" in mix.columns:
        return mix
    unknown = np.full(len(mix.starts_s), np.nan)
    total_mw = np.zeros(len(mix.starts_s))
    for fuel in FUELS:
        mw = mix.columns.get(fuel, unknown)
        if fuel not in MINOR_FUELS or not np.isnan(mw).all():
            total_mw = total_mw + mw
    return Series(mix.starts_s, mix.columns | {"total": total_mw})
