"""Which graph a user asked for."""

from dataclasses import dataclass

from expedition.analysis.edges import RANKS
from expedition.support.errors import ExpeditionError, choice


@dataclass(frozen=True)
class GraphChoice:
    """The options of `expedition graph`."""

    around: str | int | None = None
    top: int | None = None
    rank: str | None = None
    fold: bool | None = None
    kinds: bool = False
    with_kinds: bool = False
    count: int | None = None

    def __post_init__(self) -> None:
        if self.rank:
            choice("rank", self.rank, RANKS)
        if self.count is not None and not (self.kinds or self.with_kinds):
            raise ExpeditionError("--count is a number of kinds: add --kinds or --with-kinds")
        if self.kinds and (self.around is not None or self.rank):
            raise ExpeditionError("--around and --rank choose concepts, and --kinds shows none: leave them out")
