"""The numbers that the forecast and the coarse lattice take from simulations.

tests/accuracy/calibrate.py fits them and prints this table, except that particle_planes.py fits the particles'.
tests/models/test_calibration.py measures each again, and fails if a factor is doubled.
"""

from typing import NamedTuple


class TrueLattice(NamedTuple):
    """The uniform lattice on a plane, in spacings. See `Fluctuations` for the first five.

    Attributes:
        wall_slope: The slope of the mean arrival at a wall, where the front lags.
        speed: Of the front, for each unit of time.
        members: Of the front, for each spacing along it.
        births: On a lineage, for each spacing along it.
        lag: How far the median member lies behind the place that the front has got to.
    """

    wandering: float
    sectors: float
    settling: float
    founders: float
    joining: float
    wall_slope: float
    speed: float
    members: float
    births: float
    lag: float


LATTICE = TrueLattice(0.62, 0.787, 0.22, 1.1, 2.5, 0.2, 1.369, 1.560, 1.338, 0.73)


class CoarseLattice(NamedTuple):
    """What makes sites h apart begin, and meet walls and slow ground, as sites a apart do.

    Attributes:
        graded: Sectors merge too fast while few sites wide, so the noise is then for this much less of a spacing.
        founder: The length of front that each founder has, in h.
        at_wall: Sites crowd this many times as closely along a side.
        on_curve: Founders crowd this many times as closely along a Curve.
        curve_band: The width of a Curve's band of founders, in h. It is wider than the true band, because a coarse
            founder that is slow to one side is slow to the other too.
        stragglers: At a wall a site stays at the front for a random length, whose scale is this × (√(ha) − a).
        mothers_step: This much of each link, in a, goes at the speed of the site that it leaves.
        foresight: Sectors follow a change of noise late, so the noise for particles is that of this share further on.
    """

    graded: float
    founder: float
    at_wall: float
    on_curve: float
    curve_band: float
    stragglers: float
    mothers_step: float
    foresight: float


COARSE = CoarseLattice(0.117, 0.986, 1.205, 1.6, 1.2, 0.83, 0.57, 0.36)

# The rows of `Tuning`: a ÷ h, the noise that stands for it, and the front's speed, members and births with that noise.
NOISE = (
    (0.00536, 0, 0.9902, 1.448, 0.687),
    (0.0124, 0.02, 0.9961, 1.404, 0.702),
    (0.0254, 0.04, 1.0078, 1.362, 0.707),
    (0.0499, 0.07, 1.0303, 1.312, 0.713),
    (0.0909, 0.11, 1.0658, 1.271, 0.720),
    (0.159, 0.17, 1.1270, 1.224, 0.732),
    (0.27, 0.25, 1.2202, 1.191, 0.747),
    (0.44, 0.36, 1.3683, 1.173, 0.766),
    (0.673, 0.5, 1.5887, 1.178, 0.789),
    (1.05, 0.7, 1.9688, 1.256, 0.818),
)

# For the particles' `sectors`, `settling`, `founders` and `wandering`: a factor, the power of the crowd μ/λ, and the
# power of the mobility D/μδ². Lengths are in √(D/μ).
PARTICLES = ((0.613, 0.092, 0.057), (24.6, 0.316, 0.497), (0.544, 0.358, 0.462), (0.788, -0.125, -0.12))
PARTICLES_JOINING = 0.945
