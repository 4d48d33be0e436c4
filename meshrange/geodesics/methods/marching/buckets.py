"""A queue of nodes in rough order of time: Dial's (1969) buckets, with one more for all that lie further ahead.

Marching corrects a node whenever it finds a quicker way, so the order within a bucket does not matter.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline

BUCKETS = 1024
# What `Queue.bucket` holds for a node that is in none.
VISITED, UNSEEN = -1, -2
# The entries of `Queue.state`.
CURRENT, _FREE, _USED, FULL = range(4)


class Queue(NamedTuple):
    """Each bucket is a linked list of entries. A node that moves to an earlier bucket leaves its old entry behind.

    Attributes:
        bucket: (nodes,) the one that each node is in now.
        ends: (BUCKETS + 1, 2) the first and last entry of each; -1 if it is empty.
        entry: (room, 2) a node, and the next entry.
        state: The bucket being emptied, the first free entry, how many were ever used, and whether room ran out.
        clock: The time at which bucket 0 begins, and the buckets for each unit of time.
        scratch: Room for times that are about to be offered, since compiled helpers cannot allocate.
    """

    bucket: Ints
    ends: Ints
    entry: Ints
    state: Ints
    clock: Floats
    scratch: Floats


def make_queue(nodes: int, width: float, room: int) -> Queue:
    """An empty queue with buckets of this width. Room that is never used takes no memory."""
    return Queue(
        np.full(nodes, UNSEEN, np.int16),
        np.full((BUCKETS + 1, 2), -1, np.int32),
        np.empty((room, 2), np.int32),
        np.array([0, -1, 0, 0]),
        np.array([0, 1 / width]),
        np.empty(64),
    )


@inline
def push(queue: Queue, node: int, time: float) -> None:
    """Put a node into the bucket for this time, or into the current one if that has passed."""
    bucket = max(int(min((time - queue.clock[0]) * queue.clock[1], BUCKETS)), queue.state[CURRENT])
    if queue.bucket[np.uint64(node)] == bucket:
        return
    entry = queue.state[_FREE]
    if entry >= 0:
        queue.state[_FREE] = queue.entry[entry, 1]
    elif queue.state[_USED] < len(queue.entry):
        entry = queue.state[_USED]
        queue.state[_USED] += 1
    else:
        queue.state[FULL] = 1
        return
    at, own = np.uint64(entry), np.uint64(bucket)
    queue.bucket[np.uint64(node)], queue.entry[at, 0], queue.entry[at, 1] = bucket, node, -1
    if queue.ends[own, 0] < 0:
        queue.ends[own, 0] = entry
    else:
        queue.entry[np.uint64(queue.ends[own, 1]), 1] = entry
    queue.ends[own, 1] = entry


@inline
def pop(queue: Queue) -> int:
    """Take the next node out of the current bucket; -1 if there is none."""
    bucket = np.uint64(queue.state[CURRENT])
    while queue.ends[bucket, 0] >= 0:
        entry = np.uint64(queue.ends[bucket, 0])
        node, queue.ends[bucket, 0] = queue.entry[entry, 0], queue.entry[entry, 1]
        queue.entry[entry, 1], queue.state[_FREE] = queue.state[_FREE], entry
        if queue.bucket[np.uint64(node)] == queue.state[CURRENT]:
            queue.bucket[np.uint64(node)] = VISITED
            return int(np.int64(node))
    return -1


@inline
def next_bucket(queue: Queue, times: Floats) -> float:
    """Move on to the next bucket that has entries. Returns the time at which it begins; inf if there is none."""
    while queue.state[CURRENT] < BUCKETS and queue.ends[queue.state[CURRENT], 0] < 0:
        queue.state[CURRENT] += 1
    if queue.state[CURRENT] < BUCKETS:
        return float(queue.clock[0] + queue.state[CURRENT] / queue.clock[1])
    # The buckets begin again at the earliest of the nodes that lay beyond them.
    earliest, entry = np.inf, queue.ends[BUCKETS, 0]
    while entry >= 0:
        if queue.bucket[queue.entry[entry, 0]] == BUCKETS:
            earliest = min(earliest, times[queue.entry[entry, 0]])
        entry = queue.entry[entry, 1]
    entry, queue.ends[BUCKETS, 0] = queue.ends[BUCKETS, 0], -1
    queue.state[CURRENT], queue.clock[0] = 0, earliest
    while entry >= 0:
        node, following = queue.entry[entry, 0], queue.entry[entry, 1]
        queue.entry[entry, 1], queue.state[_FREE] = queue.state[_FREE], entry
        if queue.bucket[node] == BUCKETS:
            queue.bucket[node] = UNSEEN
            push(queue, np.int64(node), times[node])  # type: ignore[arg-type]
        entry = following
    return float(earliest)
