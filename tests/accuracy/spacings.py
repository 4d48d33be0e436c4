"""How often the interval of `fit_spacing` holds the spacing of colonies grown on the true lattice.

    python tests/accuracy/spacings.py

It takes about three minutes of processor time.
"""

import numpy as np

import meshrange as mr
from meshrange.errors import warnings_held
from meshrange.inference.spacing import Ladder, fit_on


def sectors(run, along, levels, shares, ring):
    """Runs of one colour along the front, as an experimenter counts them. `along` puts founders in order."""
    founders = np.flatnonzero(run.parent < 0)
    rng, counts = np.random.default_rng([len(run.time), 7]), []
    colour = founders if shares is None else rng.choice(len(shares), len(founders), p=shares)
    for stage in levels:
        alive = np.unique(run.founder[run.history.stages.front(stage).row])
        seen = colour[alive[np.argsort(along(run.position[alive]))]]
        counts.append(max((seen != np.roll(seen, 1)).sum(), 1) if ring else 1 + (np.diff(seen) != 0).sum())
    return counts


def dish(radius=40, distance=110):
    middle = 1.2 * (radius + distance)
    surface = mr.landscape(2 * middle, 2 * middle, resolution=distance / 20, periodic=False)
    return surface, mr.Patch((middle, middle), radius), distance, lambda at: np.arctan2(*(at[:, :2] - middle).T), True


def channel():
    hill = mr.Gaussian((120, 60), 20, 40)
    surface = mr.landscape(300, 180, [hill], resolution=5, periodic=False)
    return surface, mr.Edge("south"), 150, lambda at: at[:, 0], False


def fits(ground, spacings, shares, colonies, together=1, stages=(10, 20, 35, 50, 75, 100)):
    """For each true spacing, rows of: fitted ÷ true, whether the interval holds it, its width, and any warning."""
    surface, start, distance, along, ring = ground
    shares = None if shares is None else np.array(shares)
    ladder = Ladder(mr.wavefront(surface, start), distance / 100 * np.array(stages), shares)
    options = {"start": start, "distance": distance, "seed": 1, "workers": 1}
    counting = {"sectors": lambda run: sectors(run, along, stages, shares, ring)}
    for spacing in spacings:
        counts = mr.ensemble(surface, mr.SteppingStone(spacing), colonies, statistics=counting, **options).sectors
        rows = []
        for some in counts.values.reshape(together, -1, len(stages)).swapaxes(0, 1):
            with warnings_held() as warned:
                fit = fit_on(ladder, some)
            low, high = fit.interval
            rows.append((fit.spacing / spacing, low <= spacing <= high, np.divide(high, low), bool(warned)))
        yield np.array(rows)


if __name__ == "__main__":
    cases = {
        "dish": (dish, None, 1),
        "dish, four colours": (dish, [0.25] * 4, 1),
        "dish, four colours, five colonies at once": (dish, [0.25] * 4, 5),
        "channel with a hill, two colours 1:3": (channel, [0.25, 0.75], 1),
    }
    for name, (ground, shares, together) in cases.items():
        rows = np.concatenate([*fits(ground(), (0.7, 1.3, 2.9), shares, 100 if together == 1 else 200, together)])
        (ratio, _, width, _), (_, held, _, warned) = np.median(rows, axis=0), rows.mean(axis=0)
        print(f"{name}: {held:.0%} of {len(rows)}; median fit ×{ratio:.2f}, width ×{width:.1f}; {warned:.0%} warn")
