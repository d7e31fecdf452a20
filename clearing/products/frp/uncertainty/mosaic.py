"""Mosaic quantile regression: the net load error's percentiles, given the load, wind and solar forecasts.

CAISO's mosaic variable also adds histogram values. They shift it by a constant, which changes no quadratic fit on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clearing.core.arrays import Floats
from clearing.inputs.run import NET_LOAD_SIGNS
from clearing.products.frp.uncertainty import histogram
from clearing.solver.quantile_fit import Quadratics, Regression, fit_quadratics
from clearing.state.error_history import ERROR, FORECAST
from schemas.settings import FrpSettings


@dataclass(frozen=True)
class Mosaic:
    """The fits for one hour and direction.

    Errors are signed so that more is worse, so wind and solar are fitted at the opposite percentile to load.
    """

    components: Sequence[Quadratics]
    net: Quadratics
    cap_mw: float
    is_mirrored: bool = False
    """The fits are those of the other direction."""

    def at(self, forecast_mw: Floats) -> tuple[Floats, Floats]:
        """Map forecasts `[component, interval]` to errors `[interval, percentile]`, shares `[interval, component]`."""
        own_mw = np.array([fit.at(mw) for fit, mw in zip(self.components, forecast_mw, strict=True)])
        error_mw = self.net.at(own_mw[0] + own_mw[1] + own_mw[2])
        if self.is_mirrored:
            own_mw, error_mw = -own_mw[:, ::-1], -error_mw
        # Fits of neighbouring percentiles can cross.
        return np.minimum(np.sort(error_mw.T), self.cap_mw), histogram.shares_of(own_mw[:, -1].T)


def fit_mosaics(hours: Sequence[tuple[Floats, int]], settings: FrpSettings, whole_grid: bool = True) -> list[Mosaic]:
    """Fit a mosaic to each pair of samples `[interval, component, forecast or error]` and sign.

    Without `whole_grid`, only the requirement's own percentile is fitted.
    """
    grids = [histogram.percentile_grid(sign, settings)[0 if whole_grid else -1 :] / 100 for _, sign in hours]
    first_stage = iter(
        fit_quadratics(
            [
                Regression(samples[:, component, FORECAST], sign * net_sign * samples[:, component, ERROR], grid)
                for (samples, sign), grid in zip(hours, grids, strict=True)
                for component, net_sign in enumerate(NET_LOAD_SIGNS)
            ]
        )
    )
    components = [[next(first_stage) for _ in NET_LOAD_SIGNS] for _ in hours]
    mosaics = []
    for (samples, sign), grid, fits in zip(hours, grids, components, strict=True):
        load, wind, solar = (fit.at(mw) for fit, mw in zip(fits, samples[..., FORECAST].T.copy(), strict=True))
        (net,) = fit_quadratics([Regression(load + wind + solar, sign * histogram.net_error_mw(samples), grid)])
        mosaics.append(Mosaic(fits, net, _cap_mw(samples, sign, settings)))
    return mosaics


def has_symmetric_grid(settings: FrpSettings) -> bool:
    up, down = histogram.percentile_grid(1, settings), histogram.percentile_grid(-1, settings)
    return len(up) == len(down) and np.allclose(up, 100 - down[::-1], rtol=0, atol=1e-9)


def mirrored(upward: Mosaic, samples: Floats, settings: FrpSettings) -> Mosaic:
    """Derive the downward mosaic from the upward one. Both must have the same samples and a symmetric grid."""
    return replace(upward, cap_mw=_cap_mw(samples, -1, settings), is_mirrored=True)


def _cap_mw(samples: Floats, sign: int, settings: FrpSettings) -> float:
    if settings.mosaic_cap_percentile is None:
        return np.inf
    percentile = max(settings.mosaic_cap_percentile, histogram.percentile_grid(sign, settings)[-1])
    return float(np.percentile(sign * histogram.net_error_mw(samples), percentile))
