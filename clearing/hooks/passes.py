"""A pass is one optimisation of a run, such as its scheduling run or residual unit commitment."""

from abc import abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from clearing.formulation.model import Model
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.commitment import gather_commitment
from clearing.inputs.fleet import gather_fleet
from clearing.inputs.load import gather_load
from clearing.inputs.network import gather_network
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.solver.search import Optimum

Kind = TypeVar("Kind", bound=Feature)


class Run:
    """One run as its passes work on it. Each pass reads what the earlier ones left, and may replace it."""

    model: Model
    schedule: Optimum
    """These two are set by the scheduling pass."""
    cleared: Cleared
    """Set by the pricing pass."""

    def __init__(self, situation: Situation, kinds: Iterable[type[Feature]]) -> None:
        """Gathers the inputs, as changed by each kind of feature that applies. Raises `NoForecastError`."""
        book, grid, state, settings = situation.book, situation.grid, situation.state, situation.settings
        horizon, load_mw = gather_load(book, grid, situation.horizon)
        self.situation = situation = replace(situation, horizon=horizon)
        self._features = {kind: kind(situation) for kind in kinds if kind.applies(situation)}
        fleet, demand_mw = gather_fleet(book, situation.roster, horizon), load_mw
        for feature in self.features:
            fleet, demand_mw = feature.limit(fleet), demand_mw + feature.added_demand_mw(load_mw)
        commitment = gather_commitment(fleet, book, state, horizon, settings)
        network, verdicts = gather_network(book, grid, horizon, settings), state.sufficiency.verdicts(grid, horizon)
        flows = state.settled_flows.get(horizon.run)
        outages = tuple(book.outages.values())
        self.inputs = RunInputs(
            settings, horizon, network, load_mw, demand_mw, fleet, commitment, verdicts, flows, outages=outages
        )

    @property
    def features(self) -> Collection[Feature]:
        return self._features.values()

    def feature(self, kind: type[Kind]) -> Kind:
        """The run's feature of this kind, which must apply to it."""
        return cast(Kind, self._features[kind])

    def build_model(self) -> Model:
        """A model of the present inputs, with every feature's variables and rows."""
        model = Model(self.inputs)
        for feature in self.features:
            feature.extend(model)
        model.unpriced_columns = np.concatenate([feature.unpriced_columns() for feature in self.features])
        return model

    def make(self, kind: type["Pass"]) -> None:
        """Make this pass, if it applies to the run."""
        if kind in self._features:
            self.feature(kind).solve(self)


class Pass(Feature):
    """A feature that also solves something. `clearing.runs.passes` lists the passes in their order."""

    @abstractmethod
    def solve(self, run: Run) -> None: ...


def gather_inputs(situation: Situation, kinds: Iterable[type[Feature]]) -> RunInputs:
    """The inputs alone, for a sufficiency test, which solves nothing."""
    return Run(situation, kinds).inputs
