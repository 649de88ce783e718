"""The structs that compiled queries work on, and the cache that holds them."""

from typing import Any, Final, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Floats, Longs, Numbers

Struct: TypeAlias = Any  # one item of a structured array, whose fields a kernel reads by name
Structs: TypeAlias = Any

NONE: Final = -1  # for a slot, an arc or a count that is not there, or is not known yet

# The arrays of a source, by their index in `QueryCache.arrays`. The edges at the vertex with
# place p are the *entries* from STARTS[p] to STOPS[p].
STARTS: Final = 0
STOPS: Final = 1
NEIGHBORS: Final = 2  # by entry: the other end's place
WEIGHTS: Final = 3  # by edge. Without them every edge has length 1.
#: Added to each of those four, for a source that lists the entering edges apart.
ENTERING: Final = 4
ENDS: Final = 8  # by entry: twice the edge, and one more at its head. Without, entries are edges.
FLAGS: Final = 9  # by edge: SELECTED, and KEPT or DROPPED if a whole build has decided it
WORDS: Final = 10  # by place. Without them a place is its own word.
ORDER: Final = 11  # by place: compares as the ids do. Without it the words or the places do.
TEXT_STARTS: Final = 12  # by place: where the bytes begin that break a tie in ORDER
TEXT: Final = 13
SORTED_IDS: Final = 14  # by number, if they are integers. Without them an id is its place.
PLACES: Final = 15  # by number. Without them a number is its place.
STORE: Final = 16  # the bytes of the store that some arrays lie in
CHECKSUMS: Final = 17  # of that store's blocks
PROBES: Final = 18  # by place: what reading its list counts for, if not one more than its entries
ARRAYS: Final = 19

SELECTED: Final = 8
#: In STARTS, for a list that is yet to be fetched, and for one that cannot be used.
UNFETCHED: Final = -1
UNUSABLE: Final = -2

#: The types that an array may have, by their code. NO_ARRAY stands for one that a source lacks.
NO_ARRAY, UINT8, INT32, UINT32, INT64, FLOAT32, FLOAT64 = range(7)
TYPE_CODES = {
    np.dtype(name): code for code, name in enumerate(["u1", "i4", "u4", "i8", "f4", "f8"], UINT8)
}
ARRAY = np.dtype([(name, "i8") for name in ("address", "count", "type", "item_size", "in_store")])

# A question's answer, beside UNKNOWN, DROPPED and KEPT.
BY_ID: Final = -1  # it is not answered, and its ends are integer ids rather than places
NO_ARC: Final = 3  # the graph has none from the tail to the head
FOR_PLAIN: Final = 4  # it met something amiss, which the plain engine is to report
LISTED: Final = 5  # it had no head, and what it asked about its tail is in the cache
QUESTION = np.dtype(
    [
        ("tail", "i8"),
        ("head", "i8"),
        ("answer", "i8"),
        ("probes", "i8"),  # so far, against the budget
        ("waits_for", "i8"),  # the place of a list that has to be fetched
    ]
)

# Why a question was set aside.
FINISHED, WAITING, AMISS, FULL, PAUSED, CONTRADICTED = range(6)

STATE = np.dtype(
    [
        # What the caller sets.
        ("directed", "?"),
        ("repeats_add_up", "?"),  # as in SciPy; elsewhere the lightest of parallel edges counts
        ("is_in_order", "?"),  # places compare as ids do
        ("has_greedy_order", "?"),  # as the rule has
        ("stretch", "f8"),
        ("key", "u8"),  # of the hashes
        ("largest_center", "u8"),  # the largest hash of a center
        ("k", "i8"),
        ("s", "i8"),
        ("budget", "i8"),
        ("block_bits", "i8"),  # a store's blocks have 2**block_bits bytes
        ("vertex_count", "i8"),  # of the source, if its ids are its places
        ("limit", "i8"),  # the size beyond which the cache is emptied before a question
        # It is emptied sooner beyond this size and a multiple of the most that a question has read.
        ("small_limit", "i8"),
        ("allowance", "i8"),  # the work after which a call pauses
        # What is in use.
        ("vertices", "i8"),
        ("pairs", "i8"),
        ("links", "i8"),
        ("pool", "i8"),
        ("size", "i8"),  # in lists, of which a long one counts for several
        ("size_before", "i8"),  # the last question that was taken up
        ("most_read", "i8"),  # by one question, as a size
        ("stamp", "i8"),  # rises for each search, so that no search has marks to wipe
        # What one call has done. The caller sets these back to 0.
        ("lists", "i8"),
        ("probes", "i8"),
        ("work", "i8"),  # about one for each link that was looked at
        ("missing", "i8"),
        ("reason", "i8"),
        ("needed", "i8"),  # the room that was lacking
        ("culprits", "i8", 2),  # the places of two lists that contradict each other
        # The question at hand.
        ("probes_left", "i8"),
        ("waits_for", "i8"),
    ],
    align=True,
)

VERTEX = np.dtype(
    [
        ("place", "i8"),
        ("word", "i8"),
        ("order", "i8"),
        # Its arcs are links[start : start + degree], in the order of their pairs' turns.
        ("start", "i4"),
        ("degree", "i4"),  # NONE until its list is read
        # A search's marks, from the tail and from the head.
        ("stamp", "i8", 2),
        ("distance", "f8", 2),
        ("via", "i4", 2),
        # While a neighbour's list is read, or is asked about: the edges from there to here.
        ("merged_in", "i8"),
        ("lengths", "f8", 2),
        ("flags", "u1", 2),
        ("arc", "i4"),
        ("first_known", "i4"),  # the chain of its arcs that its neighbours' lists have shown
        ("first_kept", "i4"),  # the chain of its arcs that are known to be kept
        ("kept_degree", "i4"),
        # The partition. A remote vertex is its own center, and has no parent.
        ("center", "i4"),
        ("depth", "i4"),
        ("parent", "i4"),
        ("adjacent_center", "i4"),
        ("part", "i4"),  # its sub-center
        ("uncut_depth", "i4"),
        ("cut_depth", "i4"),
        ("next_member", "i4"),
        ("part_links", "i4"),  # of a sub-center, once all members are known
        ("paged_in", "i4", 2),  # the last generation of a view's rows to have its two rows
        ("is_center", "i1"),
        ("subtree_is_large", "i1"),
    ],
    align=True,
)

#: Arc 2p + i runs from ends[i] of pair p to its other end, and ends[0] has the smaller id.
PAIR = np.dtype(
    [
        ("ends", "i4", 2),
        ("lengths", "f8", 2),  # NaN where the graph has no such arc
        ("lightest", "f8"),
        ("tie", "u8"),
        ("verdicts", "u1", 2),
        ("is_forced", "?"),
        ("side", "u1"),  # of the arc whose detour is being sought
        ("next_known", "i4"),  # in the chain of the end that had not been read
        ("next_kept", "i4", 2),
        # The arcs of a possible detour that are not yet known to be kept: pool[path : path_end].
        ("path", "i4"),
        ("path_end", "i4"),
        ("asked_by", "i4"),  # the later pair that waits for this one's verdict
    ],
    align=True,
)

QUEUES: Final = 4


class QueryCache(NamedTuple):
    """All that a query kernel reads and writes. It serves one thread at a time."""

    states: Structs  # just one
    arrays: Structs
    is_sound: NDArray[np.uint8]  # for each block of a store: whether it has been checked
    polynomial: NDArray[np.uint64]  # that picks the centers, unless it is empty
    # These have room for as many vertices.
    vertices: Structs
    slots: Numbers  # a hash table by place, twice as long, and a power of 2
    queues: Numbers  # QUEUES rows
    missing: Longs  # for each list to fetch: its place, and that of a list which names it
    # These have room for as many links.
    links: Numbers
    pairs: Structs
    keys: Floats  # two rows, for the heaps of a search from both ends
    items: Numbers
    pool: Numbers
