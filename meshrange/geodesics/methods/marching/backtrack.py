"""Going back from any place to where the front came from. Times within faces, the record and paths all do that."""

from typing import Any, NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.methods.marching.front import (
    Front,
    Origins,
    in_chart,
    is_circle,
    kink_between,
    nearest_share,
    virtual_lead,
)
from meshrange.geodesics.methods.marching.stencil import JUMP, PARTS, SLOTS, Stencil, chart, node_at, slot_place
from meshrange.geodesics.methods.marching.updates import circle_update, head_wave, kinked_update, plane_update
from meshrange.jit import helper, inline, kernel

# A place this near a side, as a barycentric weight, is on it.
_ON_SIDE = 1e-9
# A step that sets out this near a node, as a share of the stretch, sets out from the node.
_AT_NODE = 1e-6
_NOTHING_BARRED: Any = np.int64(0)

Weights = tuple[float, float, float]


class Step(NamedTuple):
    """The last step of the quickest way to a place within one face.

    Attributes:
        time: When it arrives; inf if no way leads there.
        left_at: When it set out.
        slot: It set out from `share` of the way from the node in this slot to the next one. For an origin this is -1
            minus its number, and `share` is along that.
        bend: For a head wave, where it met the side that the place is on, as 3 + that side + the share of it; else 0.
    """

    time: float
    left_at: float
    slot: int
    share: float
    bend: float


class Record(NamedTuple):
    """How each node was reached: through a `face`, from the place that is `weight` of the way between two nodes `ends`.

    The face is -1 for a node that was a seed or was never reached. The ends are -1 for a step straight from an origin.
    """

    face: Ints
    ends: Ints
    weight: Floats


@inline
def _next_slot(stencil: Stencil, face: int, slot: int) -> int:
    return slot + 1 if node_at(stencil, face, (slot + 1) % SLOTS) >= 0 else slot + PARTS


@inline
def _slot_weights(slot: float) -> Weights:
    """The barycentric weights of a place on the ring, which may lie between slots."""
    k = int(slot / PARTS)
    share = slot / PARTS - k
    return (1 - share, share, 0.0) if k % 3 == 0 else (0.0, 1 - share, share) if k == 1 else (share, 0.0, 1 - share)


@helper
def _last_step(
    stencil: Stencil, front: Front, origins: Origins, face: int, weights: Weights, before: float, barred: int
) -> Step:
    """The quickest step to a place in a face (the Hopf–Lax formula), of those that set out `before` a given time.

    `barred` has a bit for each slot whose stretch is not to be set out from.
    """
    best, row = Step(np.inf, np.inf, 0, 0.0, 0.0), stencil.divided[face]
    # The first origin in this face, by bisection.
    first, end = 0, len(origins.face)
    while first < end:
        first, end = (
            ((first + end) // 2 + 1, end) if origins.face[(first + end) // 2] < face else (first, (first + end) // 2)
        )
    while end < len(origins.face) and origins.face[end] == face:
        end += 1
    for k in range(3):
        side, apex_x, apex_y = chart(stencil, face, k)
        x, y = weights[(k + 1) % 3] * side + weights[(k + 2) % 3] * apex_x, weights[(k + 2) % 3] * apex_y
        on_side, slot = weights[(k + 2) % 3] < _ON_SIDE, k * PARTS
        while slot < (k + 1) * PARTS:
            following = _next_slot(stencil, face, slot)
            here, there = (
                front.time[node_at(stencil, face, slot)],
                front.time[node_at(stencil, face, following % SLOTS)],
            )
            along, length = x - side * (slot / PARTS - k), side * ((following - slot) / PARTS)
            direct = np.sqrt(along * along + y * y)
            if here + direct < best.time and here < before and (direct > _ON_SIDE * side or not barred >> slot & 1):
                best = Step(here + direct, here, slot, 0.0, 0.0)
            if max(here, there) < np.inf and not barred >> slot & 1:
                kink = 0.0, 0.0
                if following == slot + 1:
                    kink = kink_between(stencil, front, face, k, slot - k * PARTS, apex_y)
                if kink[0]:
                    time, share = kinked_update(here, there, length, kink, along, y)
                elif is_circle(stencil, front, face, max(here, there)):
                    lead = virtual_lead(front, here, stencil.speed[face]) if row < 0 else 0.0
                    time, share = circle_update(here + lead, there + lead, length, along, y)
                    time -= lead
                else:
                    time, share = plane_update(here, there, length, along, y)
                left_at = time - np.sqrt((along - share * length) ** 2 + y * y)
                if time < best.time and left_at < before:
                    best = Step(time, left_at, slot, share, 0.0)
            slot = following
        by_head_wave = on_side and row >= 0 and stencil.beyond[row, k] < 1 / JUMP
        for step in range(PARTS + 1, SLOTS if by_head_wave else 0):
            slot = (k * PARTS + step) % SLOTS
            node = node_at(stencil, face, slot)
            if node >= 0:
                from_x, from_y = slot_place(step, side, apex_x, apex_y)
                taken, met = head_wave(x - from_x, from_y, stencil.beyond[row, k])
                here = front.time[node]
                if here + taken < best.time and here < before and 0 < from_x + met < side:
                    best = Step(here + taken, here, slot, 0.0, 3 + k + (from_x + met) / side)
        for i in range(first, end):
            ax, ay = in_chart(origins.tail, i, k, side, apex_x, apex_y)
            bx, by = in_chart(origins.head, i, k, side, apex_x, apex_y)
            share = nearest_share(ax, ay, bx, by, x, y)
            time = origins.time + np.sqrt((ax + share * (bx - ax) - x) ** 2 + (ay + share * (by - ay) - y) ** 2)
            # It wins a tie, so that a path ends as soon as it can.
            if time <= best.time + 1e-5 * side:
                best = Step(time, origins.time, -1 - i, share, 0.0)
            if by_head_wave:
                from_x, from_y = (ax, ay) if ay < by else (bx, by)
                taken, met = head_wave(x - from_x, from_y, stencil.beyond[row, k])
                if origins.time + taken < best.time and 0 < from_x + met < side:
                    best = Step(
                        origins.time + taken, origins.time, -1 - i, 1.0 * (ay >= by), 3 + k + (from_x + met) / side
                    )
    return best


@inline
def _side_bits(k: int) -> int:
    """The bits of the slots along side k."""
    return ((1 << PARTS) - 1) << k * PARTS


@inline
def _across(stencil: Stencil, face: int, place: float) -> tuple[int, float]:
    """The face beyond a place on the ring, or -1 at a boundary, and the same place on its ring."""
    k = int(place / PARTS)
    twin = stencil.twin[face, k]
    return int(np.int64(twin // 3)), (twin % 3 + 1 + k) * PARTS - place


@inline
def _place_of(stencil: Stencil, face: int, step: Step) -> float:
    return step.slot + step.share * (_next_slot(stencil, face, step.slot) - step.slot)


@kernel
def read_in_rings(
    stencil: Stencil, front: Front, origins: Origins, faces: Ints, weights: Floats, times: Floats
) -> None:
    """Overwrite the `times` (k,) of those places that lie within divided faces."""
    for i, face in enumerate(faces):
        a, b, c = weights[i, 0], weights[i, 1], weights[i, 2]
        if stencil.divided[face] >= 0 and max(a, b, c) < 1:
            times[i] = _last_step(stencil, front, origins, face, (a, b, c), np.inf, _NOTHING_BARRED).time


@kernel
def interpolate(stencil: Stencil, front: Front, faces: Ints, weights: Floats) -> Floats:
    """(k,) the times at places, from the corners of their faces, in the way that is exact on a plane."""
    times = np.empty(len(faces))
    for i, face in enumerate(faces):
        total = 0.0
        for k in range(3):
            if weights[i, k] > 0:
                time = front.time[stencil.faces[face, k]]
                bulge = weights[i, (k + 1) % 3] * stencil.side_times[face, k] ** 2
                total += weights[i, k] * (time * time - bulge if front.radial else time)
        times[i] = np.sqrt(max(total, 0.0)) if front.radial else total
    return times


@helper
def _step_to_node(stencil: Stencil, front: Front, origins: Origins, node: int) -> tuple[int, Step]:
    """The face through which marching reached a node, and its last step there."""
    face, slot = np.int64(front.via[node]), 0
    while node_at(stencil, face, slot) != node:  # type: ignore[arg-type]
        slot += 1
    # Where times are huge a step may be lost in rounding, so one that sets out at the same time will do.
    before = front.time[node] * (1 + 1e-15) + 1e-300
    own_sides = _side_bits(slot // PARTS) | _side_bits((slot + SLOTS - 1) % SLOTS // PARTS)
    return face, _last_step(stencil, front, origins, face, _slot_weights(slot), before, own_sides)  # type: ignore[return-value, arg-type]


@kernel
def make_record(stencil: Stencil, front: Front, origins: Origins, nodes: Ints) -> Record:
    """The record of these nodes."""
    record = Record(np.full(len(nodes), -1), np.full((len(nodes), 2), -1), np.zeros(len(nodes)))
    for i, node in enumerate(nodes):
        if front.via[node] >= 0:
            face, step = _step_to_node(stencil, front, origins, node)
            record.face[i], record.weight[i] = face, step.share
            if step.slot >= 0:
                following = _next_slot(stencil, face, step.slot) % SLOTS
                record.ends[i, 0], record.ends[i, 1] = (
                    node_at(stencil, face, step.slot),
                    node_at(stencil, face, following),
                )
    return record


@inline
def _write(path: Floats, row: int, face: int, weights: Weights) -> int:
    path[row, 0], path[row, 1], path[row, 2], path[row, 3] = face, weights[0], weights[1], weights[2]
    return row + 1


@helper
def _step_to_side(
    stencil: Stencil, front: Front, origins: Origins, face: int, place: float, before: float
) -> tuple[int, Step]:
    """The best step to a place between two nodes of a ring, and the face on either side that it goes through."""
    best = face, Step(np.inf, np.inf, 0, 0.0, 0.0)
    for beside, at in ((face, place), _across(stencil, face, place)):
        if beside >= 0:
            step = _last_step(stencil, front, origins, beside, _slot_weights(at), before, _side_bits(int(at / PARTS)))
            if step.time < best[1].time:
                best = beside, step
    return best


@kernel
def follow(stencil: Stencil, front: Front, origins: Origins, face: int, end: Floats, path: Floats) -> int:
    """Fill rows (face, weights) of `path` from a place back to where the front set out. Returns how many, or 0 if full.

    From a node it takes the recorded step. From a place between two nodes it takes the best step in either face beside
    it, which is what marching would have recorded for a node there.
    """
    weights = end[0], end[1], end[2]
    rows, step = (
        _write(path, 0, face, weights),
        _last_step(stencil, front, origins, face, weights, np.inf, _NOTHING_BARRED),
    )
    while rows < len(path) - 2 and step.time < np.inf:
        if step.bend:
            rows = _write(path, rows, face, _slot_weights((step.bend - 3) * PARTS))
        if step.slot < 0:
            i, t = -1 - step.slot, step.share
            for k in range(3):
                path[rows, 0], path[rows, 1 + k] = face, (1 - t) * origins.tail[i, k] + t * origins.head[i, k]
            return rows + 1
        one, other = (
            node_at(stencil, face, step.slot),
            node_at(stencil, face, _next_slot(stencil, face, step.slot) % SLOTS),
        )
        place = _place_of(stencil, face, step)
        rows = _write(path, rows, face, _slot_weights(place))
        if not _AT_NODE < step.share < 1 - _AT_NODE:
            node = one if step.share < 0.5 else other
            if front.via[node] < 0:
                return rows
            face, step = _step_to_node(stencil, front, origins, node)
        elif max(front.via[one], front.via[other]) < 0:
            return rows
        else:
            # Interpolation can make a hollow, which is left by the best step from no later than the nodes beside it.
            for before in (step.left_at, min(front.time[one], front.time[other]) * (1 + 1e-15) + 1e-300):
                beside, step = _step_to_side(stencil, front, origins, face, place, before)
                if step.time < np.inf:
                    face = beside
                    break
    return 0
