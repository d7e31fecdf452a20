"""What is known when a run starts."""

from dataclasses import dataclass

from clearing.book.book import Book
from clearing.core.horizon import Horizon
from clearing.inputs.roster import Roster
from clearing.network.grid import Grid
from clearing.state.error_history import ErrorHistory
from clearing.state.operating import OperatingState
from schemas.settings import Settings


@dataclass(frozen=True)
class Situation:
    """The facts in force, the state that earlier runs left, and the horizon to clear."""

    book: Book
    state: OperatingState
    settings: Settings
    grid: Grid
    roster: Roster
    horizon: Horizon
    history: ErrorHistory
