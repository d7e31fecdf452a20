"""What a user may choose about an import."""

from dataclasses import dataclass, field

from schemas.settings import STANDARD_BID_CAP
from streams.sources.oasis.joined import JoinedMarket
from streams.sources.oasis.publication import Publication

MAIN = "main"


@dataclass(frozen=True)
class Options:
    publication: Publication = field(default_factory=Publication)
    bus: str = MAIN
    network: bool | None = None
    """Whether to write a one-bus network. By default only bids bring one."""
    storage_hours: float = 4
    bid_cap: float = STANDARD_BID_CAP
    definitions: bool = True
    """Whether to write the network, resources and open-ended bids that the rows need."""
    single_values: bool = False
    """Whether each forecast holds one interval."""
    joined: tuple[JoinedMarket, ...] = ()
    """The markets of an existing log, whose networks get the hubs."""
    weigh_by_capacity: bool = False
    """Whether a hub's bus weighs the capacity of its resources, and not its number of member nodes."""
