"""What a model must provide. docs/architecture.md shows how to add one."""

from typing import Any, ClassVar, NamedTuple, Protocol, Self, runtime_checkable

from meshrange.arrays import Floats
from meshrange.geodesics.arrival import ArrivalField
from meshrange.models.domain.domain import Domain
from meshrange.models.draws import Word
from meshrange.models.fluctuations import Fluctuations
from meshrange.models.heredity import Selection
from meshrange.models.history import History
from meshrange.surface.surface import Surface


class Scales(NamedTuple):
    """All that the rest of meshrange knows of a model.

    Attributes:
        length: The spacing of a lattice, or the range over which particles compete.
        density: Individuals for each unit of area in the bulk.
        front_depth: From the first individuals to the full bulk.
        bytes_each: Peak memory for each individual.
        from_above: Whether `density` is for an area on the map, and not one within the surface.
        mobile: Whether individuals move and die, so that the living are not where and when the place was settled.
        resting: Whether the bulk behind the front is no longer updated, though it would go on changing.
        habitats: Whether it honours the domain's speeds and the delays of its starts. Otherwise they are refused.
        coarse: Whether each row of a run stands for many individuals. The model is then `Coarsenable`.
    """

    length: float
    density: float
    front_depth: float
    bytes_each: float
    from_above: bool = False
    mobile: bool = False
    resting: bool = False
    habitats: bool = False
    coarse: bool = False


class Simulator(Protocol):
    """A model set up on a domain, with its lattice drawn if it has one. Threads may share one."""

    @property
    def reusable(self) -> bool:
        """Whether `prepare` gives the same whatever its stream, so that one simulator serves every batch."""

    def run(self, levels: Floats, stream: Word) -> History:
        """One expansion, with a stage for each level of progress that it reaches. Level 0 is the founders."""

    def colonised(self, history: History) -> Floats:
        """For each vertex of the surface, the progress when the population came; NaN if it never did."""


@runtime_checkable
class Uneven(Protocol):
    """What a simulator adds if it takes fitness, or has another kernel for speeds that vary.

    Neutral strains and mutations need nothing of it.
    """

    def run_unevenly(self, levels: Floats, stream: Word, selection: Selection | None) -> History:
        """As `run`, where rates differ. With a selection, it fills in `fitness` and `founder_strain`."""


class Model(Protocol):
    """A frozen dataclass, whose fields are its keys in a scenario and in a result. It checks them itself.

    Attributes:
        kind: Its name in scenarios, flags and results.
        length_name: The field that holds its length scale, which `--spacing` sets.
        largest_batch: The most replicates that may share one `prepare`. It is 1 where that costs nothing.
        usual_replicates: How many `meshrange run` grows unless it is told.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    kind: ClassVar[str]
    length_name: ClassVar[str]
    largest_batch: ClassVar[int]
    usual_replicates: ClassVar[int]

    def resolve(self, surface: Surface, area: float) -> Self:
        """The same with every default filled in, for a start that can reach `area`. Refuses what cannot be run."""

    def scales(self) -> Scales:
        """The scales of a model that has been resolved."""

    def prepare(self, domain: Domain, stream: Word) -> Simulator:
        """Set the model up on a domain. `stream` seeds whatever the replicates of one batch share."""


@runtime_checkable
class Coarsenable(Protocol):
    """What a model adds if its scales can be `coarse`."""

    def coarsened(self, field: ArrivalField, distance: float, fills: bool) -> tuple[Model, Domain]:
        """The model with its resolution chosen for a run that goes this far, and its domain. Warns of any doubt."""


@runtime_checkable
class Forecastable(Protocol):
    """What a model adds in order to be forecast."""

    def for_forecast(self, surface: Surface, area: float) -> tuple[Model, Fluctuations]:
        """As `resolve`, with no limit on the number of individuals. Refuses what a forecast would get wrong."""
