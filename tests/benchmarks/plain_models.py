"""Both models written plainly, as the baselines for speed."""

import numpy as np
from numba import njit


def hexagonal(nx, ny, height=None):
    """Projected hexagonal lattice, periodic in x: positions, neighbours (-1 for none), link lengths."""
    j, i = np.divmod(np.arange(nx * ny), nx)
    x, y = i + 0.5 * (j % 2), j * np.sqrt(3) / 2
    odd = j % 2
    steps = [(1, 0), (-1, 0), (odd, 1), (odd - 1, 1), (odd, -1), (odd - 1, -1)]
    nb = np.stack([np.where((j + dj >= 0) & (j + dj < ny), (j + dj) * nx + (i + di) % nx, -1) for di, dj in steps], 1)
    z = np.zeros_like(x) if height is None else height(x, y)
    return np.c_[x, y, z], nb.astype(np.int32), np.hypot(1, z[nb] - z[:, None]).astype(np.float32)


@njit(nogil=True)
def grow(nb, length, founders, stop, rng):
    """Grow until a site marked in `stop` is born. Returns parent, birth time, founder, front, births."""
    n, k = nb.shape
    parent = np.full(n, -1, np.int32)
    origin = np.full(n, -1, np.int32)
    born = np.full(n, np.nan, np.float32)
    front = np.empty(n, np.int32)
    empty = np.empty(k, np.int32)
    shortest = np.inf
    for i in range(n):
        for a in range(k):
            if nb[i, a] >= 0 and length[i, a] < shortest:
                shortest = length[i, a]
    m = births = 0
    t = 0.0
    for f in founders:
        origin[f], born[f], front[m] = m, 0, f
        m += 1
    while m:
        t += rng.standard_exponential() * shortest / m
        slot = int(rng.random() * m)
        i = front[slot]
        q = 0
        for a in range(k):
            if nb[i, a] >= 0 and origin[nb[i, a]] < 0:
                empty[q] = a
                q += 1
        if q == 0:  # buried since it was last looked at
            m -= 1
            front[slot] = front[m]
            continue
        u = rng.random() * q
        a = empty[int(u)]
        if (u - int(u)) * length[i, a] > shortest:
            continue
        j = nb[i, a]
        parent[j], origin[j], born[j], front[m] = i, origin[i], t, j
        m += 1
        births += 1
        if stop[j]:
            break
    return parent, born, origin, front[:m], births


@njit(nogil=True)
def evolve(x, y, width, length, dt, steps, closed, rng):
    """Periodic in x; periodic in y if `closed`, else reflecting at 0. Returns x, y, particle-steps."""
    work = 0
    kick = np.sqrt(2 * dt)
    head = np.empty((width, length), np.int32)
    for _ in range(steps):
        n = len(x)
        work += n
        head[:] = -1
        link = np.empty(n, np.int32)
        for p in range(n):
            i, j = int(x[p]), int(y[p])
            link[p], head[i, j] = head[i, j], p
        nx, ny, m = np.empty(2 * n), np.empty(2 * n), 0
        for p in range(n):
            others = -1
            i0, j0 = int(np.floor(x[p] - 0.5)), int(np.floor(y[p] - 0.5))
            for i in (i0, i0 + 1):
                for j in (j0, j0 + 1):
                    if not closed and not 0 <= j < length:
                        continue
                    q = head[i % width, j % length]
                    while q >= 0:
                        dx, dy = abs(x[p] - x[q]), abs(y[p] - y[q])
                        others += min(dx, width - dx) < 0.5 and min(dy, length - dy) < 0.5
                        q = link[q]
            u = rng.random()
            for _ in range(2 if u < dt else 0 if u < dt * (1 + others) else 1):
                nx[m] = (x[p] + kick * rng.standard_normal()) % width
                v = y[p] + kick * rng.standard_normal()
                ny[m] = v % length if closed else min(abs(v), length - 1e-9)
                m += 1
        x, y = nx[:m], ny[:m]
    return x, y, work


def front(x, y, width):
    """Mean over unit strips of the most advanced particle's y."""
    top = np.zeros(width)
    np.maximum.at(top, x.astype(int), y)
    return top.mean()
