"""The forecast's N_d against large ensembles: the table in docs/forecast.md.

    python tests/accuracy/forecast.py FOLDER [DATA]

The ensembles are kept in FOLDER, and take about an hour of processor time. DATA holds the public files that the page
names, under dem/ and mesh/; without it their rows are left out.
"""

import sys
import warnings
from pathlib import Path

import meshrange as mr
from meshrange.ensembles.agreement import Squares, agreement

Lattice, Particles = mr.SteppingStone, mr.Particles


def strip(*features, width=500, length=550, periodic=True):
    return lambda: mr.landscape(width, length, features, resolution=4, periodic=periodic)


def square(side, *features):
    return strip(*features, width=side, length=side, periodic=False)


def lowest(radius):
    return lambda surface: mr.Patch(surface.vertices[surface.vertices[:, 1].argmin()], radius)


def cone(height):
    return mr.Cone((250, 200), 75, height)


# The surface, model, start, distance and replicates.
CASES = {
    "walls": (strip(periodic=False), Lattice(1), None, 500, 1500),
    "cone": (strip(cone(75)), Lattice(1), None, 500, 1500),
    "tall": (strip(cone(225)), Lattice(1), None, 500, 1000),
    "disc": (strip(mr.Obstacle((250, 200), 75)), Lattice(1), None, 500, 1000),
    "rough": (strip(mr.Rough(10, 30, seed=2)), Lattice(1), None, 500, 1000),
    "patch": (square(600, mr.Cone((300, 420), 75, 75)), Lattice(1), mr.Patch((300, 300), 20), 250, 1000),
    "point": (square(500), Lattice(1), mr.Patch((250, 250), 3), 220, 1000),
    "sphere": ("sphere", Lattice(), None, None, 600),
    "spot": ("mesh/spot.obj", Lattice(0.005), lowest(0.08), None, 1000),
    "jacksboro": ("jacksboro", Lattice(48), None, 29_000, 800),
    "zion": ("dem/zion_srtm.tif", Lattice(64), None, 39_000, 800),
    "mongon": ("dem/mongon.tif", Lattice(), None, None, 600),
    "yosemite": ("dem/yosemite.tif", Lattice(), None, None, 600),
    "curve": (
        square(600, mr.Gaussian((380, 400), 35, 70), mr.Obstacle((200, 180), 35)),
        Lattice(1),
        mr.Curve(((200, 300), (300, 280), (400, 300))),
        230,
        1000,
    ),
    "torus": ("mesh/torus.STL", Lattice(), None, None, 600),
    "cad": ("mesh/featuretype.STL", Lattice(), None, None, 600),
    "bunny": ("mesh/stanford_bunny.obj", Lattice(), None, None, 600),
    "particles-cone": (strip(cone(75)), Particles(1), None, 500, 80),
    "particles-rough": (
        strip(mr.Rough(10, 30, seed=5), width=300, length=330),
        Particles(1.25, diffusion=1),
        None,
        280,
        100,
    ),
    "particles-spot": ("mesh/spot.obj", Particles(0.008), lowest(0.1), None, 160),
}


def row(name, surface, folder):
    _, model, start, distance, replicates = CASES[name]
    options = {"start": start(surface) if callable(start) else start, "distance": distance}
    data = mr.ensemble(surface, model, replicates, seed=1, out=folder / f"{name}.nc", **options)
    made = mr.forecast(surface, model, **options)
    squares, simulated = Squares(surface, data.predicted_arrival.values, made.distance), data.descendants.values
    correlation, contrast = squares.compare(simulated, made.descendants_around_vertices())
    geodesic, _ = squares.compare(simulated, made.wave.descendants(surface.vertices, made.distance))
    ceiling = agreement(made, data, mr.replay(data)).ceiling
    return f"| {name} | {geodesic:.2f} | {correlation:.3f} ({ceiling:.3f}) | {contrast:.2f} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", mr.MeshrangeWarning)
    for name, (source, *_) in CASES.items():
        if isinstance(source, str) and "/" in source:
            if len(sys.argv) < 3:
                continue
            source = Path(sys.argv[2]) / source
        print(row(name, source() if callable(source) else mr.load_surface(source), Path(sys.argv[1])), flush=True)
