"""Alerts of requirements that go short."""

from collections.abc import Iterable, Iterator

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.tolerances import NOTICED_MW
from clearing.hooks.bought import Bought
from clearing.inputs.situation import Situation
from clearing.products.capacity.requirements import area_names


def shortage_alerts(situation: Situation, bought: Iterable[Bought]) -> Iterator[Alert]:
    horizon, areas = situation.horizon, area_names(situation.grid)
    binding = horizon.binding_intervals
    for one in bought:
        for area, t in (np.argwhere(one.short_mw[:, binding] > NOTICED_MW) + np.array([0, binding.start])).tolist():
            short_mw, required_mw = float(one.short_mw[area, t]), one.required_mw[area, t]
            message = f"{areas[area]} is {short_mw:.6g} MW short of the {required_mw:.6g} MW of {one.product} required"
            yield Alert(horizon.starts_s[t], "reserve_shortage", "warning", areas[area], message, short_mw)
