"""What an operator may choose about the service's topics."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

_Count = Annotated[int, Field(ge=1, le=10_000)]
_Days = Annotated[float, Field(ge=0.001, le=100_000)]


class TopicSettings(BaseModel):
    """A count that is None is that of the topics that exist, or else a default. A retention that is None has no end."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    partitions: _Count | None = None
    input_partitions: _Count | None = None
    replication: _Count | None = None
    min_insync_replicas: _Count | None = None
    input_retention_days: _Days | None = None
    journal_retention_days: _Days | None = None
    result_retention_days: _Days | None = None

    @property
    def insync_replicas(self) -> int | None:
        """Unless it is set: a majority, but never so many that the loss of one broker stops all writing."""
        if self.min_insync_replicas or not self.replication:
            return self.min_insync_replicas
        return self.replication // 2 + 1 if self.replication > 2 else 1
