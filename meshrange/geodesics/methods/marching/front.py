"""The marching itself: visit the nodes in rough order of time, and let each improve those around it.

It is label-correcting. A node goes back into the queue whenever its time improves, so neither obtuse triangles nor the
order within a bucket can leave a wrong time behind.
"""

from typing import Any, NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.methods.marching.buckets import FULL, UNSEEN, VISITED, Queue, next_bucket, pop, push
from meshrange.geodesics.methods.marching.stencil import JUMP, PARTS, SLOTS, Stencil, chart, node_at, slot_place
from meshrange.geodesics.methods.marching.updates import circle_update, head_wave, kinked_update, plane_update
from meshrange.intrinsics import lowest_bit, prefetch
from meshrange.jit import inline, kernel

# A node is visited again only for a gain of this share of the step that brings it.
_GAIN = 1e-5
# Where two fronts meet, a straight line between two nodes may be early by this share of a step across the face.
_EARLY = 0.02
# The entries of `Front.circles`.
SPEED, UNTIL = range(2)


class Front(NamedTuple):
    """What marching finds.

    Attributes:
        time: (nodes,) inf where the front has not come.
        via: (nodes,) the face through which each was reached; -1 for those that it set out from.
        slope: For each node that divides an edge, the rate at which the time rises along that edge there, for its
            whole length and in the order of its nodes.
        radial: Whether the front is taken for a circle in whole faces.
        circles: The speed at a point source, and the time at which the front first met faster ground. Until then it is
            a circle in the divided faces of that speed too. They are 0 and -1 if the source is a line.
    """

    time: Floats
    via: Ints
    slope: Floats
    radial: bool
    circles: Floats


class Origins(NamedTuple):
    """Straight stretches that a front sets out from at `time`, each in one `face` (k,), from `tail` to `head` (k, 3).

    They are in order of face. A point is a stretch of no length.
    """

    face: Ints
    tail: Floats
    head: Floats
    time: float


@inline
def is_circle(stencil: Stencil, front: Front, face: int, time: float) -> bool:
    """Whether a front that has passed a stretch of a face's border by this time is to be taken for a circle."""
    if stencil.divided[face] < 0:
        return front.radial
    return bool(time <= front.circles[UNTIL] and stencil.speed[face] * JUMP > front.circles[SPEED])


@inline
def virtual_lead(front: Front, time: float, speed: float) -> float:
    """How long before 0 the virtual source of a circular front set out, as seen from ground of this speed.

    Refraction flattens a front that has come onto slower ground, and sharpens it on faster. Where the speed changes
    linearly, its radius is the time times the speed at the source, whatever the speed is here.
    """
    return time * (min(max(front.circles[SPEED] / speed, 0.5), 2.0) - 1) if front.circles[SPEED] else 0.0


@inline
def _sense(stencil: Stencil, row: int, k: int) -> int:
    """1 if the nodes of a divided side are numbered in the order of this ring, and otherwise -1."""
    return int(stencil.ring[row, np.uint64(k * PARTS + 2)] - stencil.ring[row, np.uint64(k * PARTS + 1)])


@inline
def kink_between(stencil: Stencil, front: Front, face: int, k: int, step: int, height: float) -> tuple[float, float]:
    """Where two fronts meet on the stretch after a step along a divided side k, and when; (0, 0) if they do not.

    A straight line between the two times is safe only if the time is convex there. If the slopes at the ends say that
    it is not, their tangents are safe instead. Otherwise a front would tunnel along slivers, a little at each crossing.
    """
    row, vertices = np.uint64(stencil.divided[np.uint64(face)]), len(stencil.first) - 1
    one, other = stencil.ring[row, np.uint64(k * PARTS + step)], stencil.ring[row, _wrapped(k * PARTS + step + 1)]
    side, sense = stencil.side_times[np.uint64(face), np.uint64(k)], _sense(stencil, row, k)  # type: ignore[arg-type]
    here, steepest = front.time[np.uint64(one)], stencil.beyond[row, np.uint64(k)] * side
    chord = (front.time[np.uint64(other)] - here) * PARTS
    # A vertex may be a corner that the front turns round, so it is given the steepest slope that there can be.
    first = sense * front.slope[np.uint64(one - vertices)] if step else steepest
    last = sense * front.slope[np.uint64(other - vertices)] if step < PARTS - 1 else -steepest
    if not first > chord > last:
        return 0.0, 0.0
    share = (chord - last) / (first - last) / PARTS
    return (
        (share * side, here + share * first)
        if share * (first - chord) > _EARLY * min(side / PARTS, height)
        else (0.0, 0.0)
    )


@inline
def in_chart(weights: Floats, row: int, k: int, side: float, x: float, y: float) -> tuple[float, float]:
    """Where a row of barycentric weights lies in the `chart` of side k."""
    return weights[row, (k + 1) % 3] * side + weights[row, (k + 2) % 3] * x, weights[row, (k + 2) % 3] * y


@inline
def nearest_share(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> float:
    """The share of the way from a to b that is nearest to (x, y)."""
    squared = (bx - ax) ** 2 + (by - ay) ** 2
    return min(max(((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / squared, 0.0), 1.0) if squared > 0 else 0.0


@inline
def _offer(front: Front, queue: Queue, node: int, time: float, face: int, step: float) -> None:
    """Give a node this time, if it is an improvement."""
    at = np.uint64(node)
    if time < front.time[at] - (_GAIN * step if queue.bucket[at] == VISITED else 0.0):
        front.time[at], front.via[at] = time, face
        push(queue, np.int64(node), time)  # type: ignore[arg-type]


@inline
def _offer_on_ring(
    stencil: Stencil, front: Front, queue: Queue, face: int, slot: int, time: float, slope: float, step: float
) -> None:
    """As `_offer`, to a slot of a divided face. `slope` is that of the time along its side, in the ring's order."""
    row = np.uint64(stencil.divided[np.uint64(face)])
    node, vertices = np.int64(stencil.ring[row, _wrapped(slot)]), len(stencil.first) - 1
    _offer(front, queue, node, time, face, step)  # type: ignore[arg-type]
    if node >= vertices and front.time[np.uint64(node)] == time:
        front.slope[np.uint64(node - vertices)] = slope * _sense(stencil, row, np.int64(_wrapped(slot)) // PARTS)  # type: ignore[arg-type]


@inline
def _update_vertex(
    stencil: Stencil,
    front: Front,
    queue: Queue,
    row: int,
    here: float,
    lead: float,
    target: int,
    other: int,
    reach: float,
    side: float,
) -> None:
    """Improve a corner of a whole face. It is `reach` from the vertex being visited, and the `other` is `side`."""
    at = np.uint64(target)
    known, best = front.time[at], here + reach
    if queue.bucket[np.uint64(other)] == VISITED:
        there, x = front.time[np.uint64(other)], reach * stencil.shape[row, 2]
        # A corner that is well before this one can gain only if its angle is obtuse.
        if known * known > here * here - reach * reach or (
            reach * reach < side * x and known * known > min(here, there) ** 2 - side * side / 4
        ):
            y = reach * stencil.shape[row, 3]
            if front.radial:
                best = min(best, circle_update(here + lead, there + lead, side, x, y)[0] - lead)
            else:
                best = min(best, plane_update(here, there, side, x, y)[0])
    if best < known:
        if queue.bucket[at] == UNSEEN:  # it will be visited soon
            corners = np.uint64(stencil.first[at])
            prefetch(stencil.ends, corners)
            prefetch(stencil.ends, corners + np.uint64(5))
            prefetch(stencil.shape, corners)
            prefetch(stencil.shape, corners + np.uint64(4))
        _offer(front, queue, target, best, np.uint32(stencil.ends[row, 2]) // np.uint32(3), reach)  # type: ignore[arg-type]


@inline
def _send_head_waves(
    stencil: Stencil, front: Front, queue: Queue, face: int, k: int, x: float, y: float, time: float
) -> None:
    """From (x, y) in the chart of side k of a divided face to that side's nodes, if faster ground lies beyond."""
    row, side = np.uint64(stencil.divided[face]), stencil.side_times[face, k]
    for step in range(PARTS + 1 if stencil.beyond[row, k] < 1 / JUMP else 0):
        node = stencil.ring[row, _wrapped(k * PARTS + step)]
        if node >= 0 and front.time[np.uint64(node)] > time:
            taken, met = head_wave(side * (step / PARTS) - x, y, stencil.beyond[row, k])
            if 0 < x + met < side:
                slope = np.sign(side * (step / PARTS) - x) * stencil.beyond[row, k] * side
                _offer_on_ring(stencil, front, queue, face, k * PARTS + step, time + taken, slope, taken)


@inline
def _update_from_stretch(
    stencil: Stencil, front: Front, queue: Queue, face: int, k: int, start: int, forwards: bool, here: float
) -> None:
    """Improve a divided face's ring from the node `start` slots along side k, and from the stretch to its neighbour."""
    ring, row, base = stencil.ring, np.uint64(stencil.divided[np.uint64(face)]), k * PARTS
    steps = PARTS if ring[row, np.uint64(base + 1)] < 0 else 1
    sense, end = 1.0 if forwards else -1.0, start + (steps if forwards else -steps)
    other = np.uint64(ring[row, _wrapped(base + end)])
    side, apex_x, apex_y = chart(stencil, face, k)
    from_x, length, there = side * (start / PARTS), side * (steps / PARTS), front.time[other]
    if here + length < there:
        _offer_on_ring(stencil, front, queue, face, base + end, here + length, sense * side, length)
    crosses = queue.bucket[other] == VISITED and abs(there - here) < length
    if not (crosses or forwards):  # the steps straight from this node have been taken already
        return
    at, met = kink_between(stencil, front, face, k, min(start, end), apex_y) if crosses and steps == 1 else (0.0, 0.0)
    kink = at if forwards else length - at, met
    circle = crosses and is_circle(stencil, front, face, max(here, there))
    # The usual case is `plane_update`, with what the nodes share worked out once. It has no branches, since the
    # processor could not predict them; the nodes that gain are marked in the bits of `better`.
    cos, better = (there - here) / length if crosses else 0.0, np.uint64(0)
    sin = np.sqrt(1 - cos * cos)
    reach, tangent = length if crosses else -1.0, cos / sin
    for step in range(PARTS + 1, SLOTS):
        node = ring[row, _wrapped(base + step)]
        x, y = slot_place(step, side, apex_x, apex_y)
        x = (x - from_x) * sense
        foot, direct = x - y * tangent, here + np.sqrt(x * x + y * y)
        time = here + x * cos + y * sin if (foot >= 0) & (foot <= reach) else np.inf
        if at or circle:
            time, share = (
                kinked_update(here, there, length, kink, x, y) if at else circle_update(here, there, length, x, y)
            )
            foot = share * length
        queue.scratch[step], queue.scratch[SLOTS + step] = min(time, direct), foot if time < direct else 0.0
        better |= np.uint64((node >= 0) & (min(time, direct) < front.time[np.uint64(max(node, 0))])) << np.uint64(step)
    while better:
        slot = np.int64(lowest_bit(better))
        better &= better - np.uint64(1)
        x, y = slot_place(slot, side, apex_x, apex_y)  # type: ignore[arg-type]
        x -= from_x + sense * queue.scratch[SLOTS + slot]
        along = x * (apex_x - side) + y * apex_y if slot < 2 * PARTS else -x * apex_x - y * apex_y
        slope = along / np.sqrt(x * x + y * y)
        _offer_on_ring(stencil, front, queue, face, base + slot, queue.scratch[slot], slope, length)  # type: ignore[arg-type]


@inline
def _wrapped(slot: int) -> Any:
    return np.uint64(slot - SLOTS if slot >= SLOTS else slot)


@inline
def _update_ring(stencil: Stencil, front: Front, queue: Queue, face: int, k: int, step: int, here: float) -> None:
    """Improve the nodes round a divided face from the one that is `step` slots along its side k."""
    if here < front.circles[UNTIL] and stencil.speed[face] > JUMP * front.circles[SPEED]:
        front.circles[UNTIL] = here
    for forwards in (True, False):
        # The stretch behind a corner lies on the side before.
        turns = not (forwards or step)
        _update_from_stretch(
            stencil, front, queue, face, (k - 1 if k else 2) if turns else k, PARTS if turns else step, forwards, here
        )
    row = np.uint64(stencil.divided[np.uint64(face)])
    for other in range(3):
        past = _wrapped((k - other + 3) % 3 * PARTS + step)
        if stencil.beyond[row, other] < 1 / JUMP and past > PARTS:
            side, apex_x, apex_y = chart(stencil, face, other)
            x, y = slot_place(np.int64(past), side, apex_x, apex_y)  # type: ignore[arg-type]
            _send_head_waves(stencil, front, queue, face, other, x, y, here)


@inline
def _visit_whole_faces(stencil: Stencil, front: Front, queue: Queue, vertex: int) -> bool:
    """Improve the corners of the whole faces around a vertex. Returns whether it has divided faces too."""
    at, divided = np.uint64(vertex), False
    here = front.time[at]
    lead = virtual_lead(front, here, stencil.vertex_speed[at])
    for row in range(np.uint64(stencil.first[at]), np.uint64(stencil.first[at + np.uint64(1)])):
        after, before = stencil.ends[row, 0], stencil.ends[row, 1]
        if after < 0:
            divided = True
            continue
        ahead, behind = np.float64(stencil.shape[row, 0]), np.float64(stencil.shape[row, 1])
        _update_vertex(stencil, front, queue, row, here, lead, after, before, ahead, behind)
        _update_vertex(stencil, front, queue, row, here, lead, before, after, behind, ahead)
    return divided


@inline
def _visit_divided_faces(stencil: Stencil, front: Front, queue: Queue, node: int) -> None:
    """Improve the rings of the divided faces that a node is on."""
    here, vertices = front.time[node], len(stencil.first) - 1
    # A vertex has a corner in each face around it, and any other node is on the two sides of an edge.
    edge, part = divmod(max(node - vertices, 0), PARTS - 1)
    first, last = (np.int64(stencil.first[node]), np.int64(stencil.first[node + 1])) if node < vertices else (0, 2)
    for i in range(first, last):
        if node < vertices:
            half_edge, step = stencil.ends[i, 2] if stencil.ends[i, 0] < 0 else -1, 0
        else:
            half_edge, step = stencil.edge_sides[edge, i], PARTS - 1 - part if i else part + 1
        if half_edge >= 0:
            _update_ring(stencil, front, queue, half_edge // 3, half_edge % 3, step, here)


@inline
def _set_out(stencil: Stencil, front: Front, queue: Queue, origins: Origins, i: int) -> None:
    """Give the nodes round the face of one of the origins their times from it."""
    face = origins.face[i]
    for k in range(3):
        side, apex_x, apex_y = chart(stencil, face, k)
        ax, ay = in_chart(origins.tail, i, k, side, apex_x, apex_y)
        bx, by = in_chart(origins.head, i, k, side, apex_x, apex_y)
        for step in range(PARTS):
            node = node_at(stencil, face, k * PARTS + step)
            if node >= 0:
                x = side * (step / PARTS)
                share = nearest_share(ax, ay, bx, by, x, 0.0)
                along = x - ax - share * (bx - ax)
                taken = np.sqrt(along**2 + (ay + share * (by - ay)) ** 2)
                if step:
                    slope = side * along / taken if taken else 0.0
                    _offer_on_ring(stencil, front, queue, face, k * PARTS + step, origins.time + taken, slope, 0.0)
                else:
                    _offer(front, queue, node, origins.time + taken, face, 0.0)
        if stencil.divided[face] >= 0:
            _send_head_waves(stencil, front, queue, face, k, ax if ay < by else bx, min(ay, by), origins.time)


@kernel
def advance(
    stencil: Stencil,
    front: Front,
    queue: Queue,
    seeds: Ints,
    origins: Origins,
    wanted: Ints,
    horizon: float,
    rings: bool | None,
) -> None:
    """March from the nodes `seeds`, which have their times, and from the origins.

    It stops beyond the horizon, or once nothing can change in the faces `wanted`, if there are any. `rings` is None
    if no face is divided, and numba then need not compile the code for those.
    """
    for node in seeds:
        push(queue, node, front.time[node])
    for i in range(len(origins.face)):
        _set_out(stencil, front, queue, origins, i)
    found, settled = 0, 0.0
    while not queue.state[FULL]:
        node = pop(queue)
        if node >= 0:
            in_rings = node >= len(stencil.first) - 1 or _visit_whole_faces(stencil, front, queue, node)
            if rings is not None and in_rings:
                _visit_divided_faces(stencil, front, queue, node)
            continue
        now = next_bucket(queue, front.time)
        while found < len(wanted):
            face, latest = wanted[found], 0.0
            for k in range(3):
                # A later node can still improve an earlier one, but not from further off than a face or two.
                latest = max(latest, front.time[stencil.faces[face, k]] + 2 * stencil.side_times[face, k])
            if latest == np.inf:
                break
            found, settled = found + 1, max(settled, latest)
        if now > horizon or now == np.inf or (0 < found == len(wanted) and now > settled):
            break
