"""The paper's surfaces, and the sizes at which they are run. A smaller size has a coarser spacing."""

from dataclasses import dataclass

import meshrange as mr

RADIUS, CENTER = 150, (500, 400)
# H / R of the cones in Fig. 3.
HEIGHTS = (0.5, 1, 2, 3)
# Mean lineages end this many radii to either side of the cone's axis.
OFFSETS = (0.2, 0.5, 0.8, 1.2)


@dataclass(frozen=True)
class Size:
    """How finely and how many times the experiments are run, and how large their pictures are.

    `resolution` is the edge length of the meshes, and `pixels` the longer side of a video.
    """

    spacing: float
    replicates: int
    interaction_range: float
    particle_replicates: int
    resolution: float | None
    frames: int
    pixels: int
    dpi: int


FULL = Size(1, 1000, 1, 64, None, frames=150, pixels=960, dpi=200)
QUICK = Size(3, 200, 4, 16, 10, frames=40, pixels=640, dpi=130)


@dataclass(frozen=True)
class Experiment:
    """One of the paper's experiments: a periodic strip with its features, and the model that is grown over it.

    Attributes:
        lattice: The stepping-stone model's kind of lattice; None for the particle model. The coarse one serves wherever
            only means are asked for.
        fronts: The distances at which the mean lineages end.
        census: How many lineages are kept to even places along the final front, to see where it comes from.
        share: The share of the size's replicates that is run.
    """

    features: tuple[mr.Cone | mr.Gaussian | mr.Obstacle, ...]
    width: float = 1000
    distance: float = 1000
    lattice: str | None = "coarse"
    fronts: tuple[float, ...] = ()
    census: int = 0
    share: float = 1.0

    @property
    def cones(self) -> list[mr.Cone]:
        return [feature for feature in self.features if isinstance(feature, mr.Cone)]

    def model(self, size: Size, *, single: bool = False) -> mr.SteppingStone | mr.Particles:
        """Return the experiment's growth model at this size. A `single` run is to be seen, so it has all its sites."""
        if self.lattice is None:
            return mr.Particles(size.interaction_range)
        return mr.SteppingStone(
            size.spacing, lattice="uniform" if single and self.lattice == "coarse" else self.lattice
        )

    def replicates(self, size: Size) -> int:
        """Return how many replicates the experiment has at this size."""
        return round(self.share * (size.particle_replicates if self.lattice is None else size.replicates))


def cone_name(height: float) -> str:
    """Return the key in `EXPERIMENTS` of the cone whose H / R is `height`."""
    return f"cone-{height:g}"


def _cone(height: float) -> tuple[mr.Cone]:
    return (mr.Cone(CENTER, RADIUS, height * RADIUS),)


# The paper gives the size of the six cones, but not their places.
_SIX = [(150, 300), (750, 300), (450, 650), (1050, 650), (150, 1000), (750, 1000)]

# An experiment's seed is its position in this dict, so reordering it changes the results.
EXPERIMENTS = {
    "plane": Experiment(()),
    "disc": Experiment((mr.Obstacle(CENTER, RADIUS),)),
    cone_name(0.5): Experiment(_cone(0.5)),
    "uniform": Experiment(_cone(1), lattice="uniform", fronts=(650, 1000)),
    **{cone_name(height): Experiment(_cone(height)) for height in HEIGHTS[2:]},
    "pit": Experiment(_cone(-1), census=20),
    "projected": Experiment(_cone(1), lattice="projected", fronts=(650,)),
    "six-cones": Experiment(tuple(mr.Cone(at, 125, 125) for at in _SIX), 1200, 1400, census=24, share=0.3),
    "particles": Experiment((mr.Cone((500, 350), 300, 300),), distance=750, lattice=None, fronts=(500, 750)),
    "gaussian": Experiment((mr.Gaussian((500, 500), 100, 300, cutoff=500),), lattice=None),
    cone_name(1): Experiment(_cone(1), census=20),
}
