"""Sectors: each sample of a canvas takes the colour of the nearest individual's genotype, strain or fitness."""

from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, NoNorm, Normalize, to_rgba_array
from scipy import sparse
from scipy.spatial import KDTree

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.memo import Memo
from meshrange.models.expansion import Expansion
from meshrange.viz.drawing.canvas import Canvas
from meshrange.viz.drawing.marks import ColourBar, Paint, Pixels

# Of middling lightness, so that black and white curves both stand out on them.
PALETTE = np.rint(
    255
    * to_rgba_array(
        [
            *("#5b9bd5", "#f2a444", "#69b578", "#e26d5c", "#a388cc", "#f0d264", "#46b3b0", "#e890b4"),
            *("#b3cf62", "#b98b67", "#9fd0ea", "#7583c9", "#f5b79b", "#a5dbc0", "#c06c97", "#8c9f5b"),
        ]
    )
).astype(np.uint8)

# Strains take the palette's red first, and all other founders are grey.
_OF_STRAINS, _NO_STRAIN = PALETTE[np.r_[3, 0, 2, 1, 4:16]], np.array([150, 154, 160, 255], np.uint8)

# In mean distances between individuals: how far apart neighbours can be, and how far one's colour reaches.
_NEIGHBOURS, _REACH_ON_LATTICE, _REACH_OF_PARTICLES = 1.7, 1.4, 2.5
_MOST_SHOWN, _MOST_SAMPLES = 4_000_000, 12_000_000


class Sectors:
    """The individuals of one run, indexed by position for colouring, and the time when each one's place was settled.

    Attributes:
        colour: For each founder, its row in `PALETTE`.
        samples: How many samples a canvas needs to show single individuals.
    """

    def __init__(self, run: Expansion) -> None:
        history, scales, surface = run.history, run.model.scales(), run.surface
        row, place = history.population
        thinning = max(len(row) / _MOST_SHOWN, 1.0)
        if thinning > 1:
            shown = np.random.default_rng(0).random(len(row), np.float32) < 1 / thinning
            row, place = row[shown], place[shown]
        scattered = scales.mobile or thinning > 1
        density = 1 / history.domain.length**2 if scales.coarse else scales.density
        self._gap = float(np.sqrt(thinning / density))
        self._reach = self._gap * (_REACH_OF_PARTICLES if scattered else _REACH_ON_LATTICE)
        # The paper's lattice is even only from above.
        self._axes = 2 if scales.from_above else 3
        self._sided = not surface.is_height_field
        self._period = surface.period

        def keys(places: Ints) -> Floats:
            domain = history.domain
            return self._keys(domain.position(history.places, places), domain.mesh.normals, history.places.face[places])

        self._tree = self._tree_of(keys(place))
        self._genotype, self._since = history.ancestry.founder_of(row), history.time[row]
        self._strain = run.strain[row] if run.genetics.strains else np.int32(-1)
        self._fitness = run.fitness[row] if run.genetics.selects else np.ones(1)
        self._strains = len(run.genetics.strains)
        if scales.mobile:
            # The living were born long after their place was colonised, so the nearest leader on record dates it.
            leaders, arrival = history.stages.members.place, history.places.arrival
            leader = self._tree_of(keys(leaders)).query(self._tree.data, workers=-1)[1]
            stage = np.searchsorted(history.stages.ends, leader, "right")
            progress = history.progress[stage] + arrival[place] - arrival[leaders[leader]]
            self._since = np.interp(progress, np.maximum.accumulate(history.progress), history.stages.time)

        touching = self._genotype[self._tree.query_pairs(_NEIGHBOURS * self._gap, output_type="ndarray")]
        self.colour = _colour_apart(np.bincount(self._genotype), touching[touching[:, 0] != touching[:, 1]])
        room = surface.area / self._gap**2
        self.samples = int(min(np.clip(1.6e6, 3 * room, 64 * room), _MOST_SAMPLES))
        self._seen: WeakKeyDictionary[Canvas, tuple[Ints, Floats]] = WeakKeyDictionary()
        self._colourings = Memo(3)

    def colouring(self, by: str) -> tuple[Ints, ColourBar | None]:
        """Return each individual's RGBA colour packed in a uint32, with a transparent one last, and the colour bar."""

        def make() -> tuple[Ints, ColourBar | None]:
            colours, bar = {"genotype": self._by_genotype, "strain": self._by_strain, "fitness": self._by_fitness}[by]()
            return np.append(np.ascontiguousarray(colours).view(np.uint32)[:, 0], np.uint32(0)), bar

        return self._colourings.get(by, make)

    def _by_genotype(self) -> tuple[Pixels, ColourBar | None]:
        return PALETTE[self.colour[self._genotype]], None

    def _by_strain(self) -> tuple[Pixels, ColourBar | None]:
        """Colour individuals by strain, with a shade of the strain's colour for each founder."""
        key = np.vstack([_NO_STRAIN, strain_colours(self._strains)])
        paler = np.linspace(0, 0.4, len(PALETTE))[:, None, None]
        shades = np.rint(key + paler * (255 - key)).astype(np.uint8)
        scale = ScalarMappable(NoNorm(), ListedColormap(key[1:] / 255))
        return shades[self.colour[self._genotype], self._strain + 1], ColourBar(scale, "strain (grey: none)", "neither")

    def _by_fitness(self) -> tuple[Pixels, ColourBar | None]:
        values, label = np.broadcast_to(self._fitness, len(self._genotype)), "fitness"
        if values.max() > 10 * values.min():
            values, label = np.log10(values), "log₁₀ fitness"
        low, high = float(values.min()), float(values.max())
        # Without its darkest end, on which black lineages would be lost.
        colours = ListedColormap(colormaps["viridis"](np.linspace(0.2, 1, 256)))
        scale = ScalarMappable(Normalize(low - 0.5 * (low == high), high + 0.5 * (low == high)), colours)
        return np.asarray(scale.to_rgba(values, bytes=True)), ColourBar(scale, label, "neither")

    def paint(self, canvas: Canvas, time: float, by: str = "genotype") -> Pixels:
        """Return the RGBA colour (samples, 4) at each sample; transparent where nobody lived at `time`."""
        if canvas not in self._seen:
            keys = self._keys(canvas.position, canvas.mesh.normals, canvas.samples.face)
            nearest = self._tree.query(keys, distance_upper_bound=self._reach, workers=-1)[1]
            self._seen[canvas] = nearest.astype(np.int32), np.append(self._since, np.inf)[nearest]
        nearest, since = self._seen[canvas]
        return np.asarray((self.colouring(by)[0][nearest] * (since <= time)).view(np.uint8).reshape(-1, 4))

    def _keys(self, position: Floats, normals: Floats, face: Ints) -> Floats:
        """Return coordinates for the nearest-neighbour search, in which the two sides of a thin fold lie far apart."""
        return np.hstack([position, 0.55 * self._reach * normals[face]]) if self._sided else position[:, : self._axes]

    def _tree_of(self, keys: Floats) -> KDTree:
        box = None if self._period is None else [self._period, *[0.0] * (self._axes - 1)]
        return KDTree(keys, balanced_tree=False, compact_nodes=False, boxsize=box)


def sectors_of(run: Expansion) -> Sectors:
    """Return the `Sectors` of a run, which are built once and cached with it."""
    return run.memo.get(Sectors, lambda: Sectors(run))


def strain_colours(count: int) -> Pixels:
    """Return the RGBA colours (count, 4) of the first `count` strains."""
    return np.asarray(_OF_STRAINS[np.arange(count) % len(_OF_STRAINS)])


def usual_colouring(run: Expansion) -> str:
    """Return what a run is coloured by unless the user chooses: "fitness", "strain" or "genotype"."""
    return "fitness" if run.genetics.inheritance.chance else "strain" if run.genetics.strains else "genotype"


def sector_paint(run: Expansion, time: float, by: str | None, colorbar: bool) -> Paint:
    """Return the paint that shows a run's sectors at `time`, coloured `by` genotype, strain or fitness."""
    chosen = usual_colouring(run) if by is None else checks.spelled("by", by, ("genotype", "strain", "fitness"))
    if chosen == "strain" and not run.genetics.strains:
        raise InputError("This run has no strains to colour. Grow it with strains=[...], or use by='genotype'.")
    sectors = sectors_of(run)
    bar = sectors.colouring(chosen)[1] if colorbar else None
    return Paint("sectors", lambda canvas: sectors.paint(canvas, time, chosen), sectors.samples, bar=bar)


def _colour_apart(sizes: Ints, touching: Ints) -> Ints:
    """Choose a colour for each genotype by greedy graph colouring.

    Largest first, each genotype gets the colour least like its neighbours' and least used so far.

    Args:
        sizes: The number of individuals of each genotype.
        touching: (k, 2) the genotypes of neighbours that differ.
    """
    border = sparse.csr_array((np.ones(len(touching)), tuple(touching.T)), shape=(len(sizes),) * 2)
    border = border + border.T
    apart = np.linalg.norm(PALETTE[:, None].astype(float) - PALETTE, axis=2)
    # A last row for neighbours that have no colour yet.
    clash = np.vstack([np.exp(-((apart / 70) ** 2)) + 1e6 * (apart == 0), np.zeros(len(PALETTE))])
    colour, used = np.full(len(sizes), -1), np.zeros(len(PALETTE))
    for genotype in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        span = slice(border.indptr[genotype], border.indptr[genotype + 1])
        colour[genotype] = np.argmin(np.sqrt(border.data[span]) @ clash[colour[border.indices[span]]] + used)
        used[colour[genotype]] += 20 * sizes[genotype] / sizes.sum()
    return colour
