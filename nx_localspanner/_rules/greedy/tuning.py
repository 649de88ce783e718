"""The constants that tune the greedy rule. They change its speed, and never an answer.

*Work* is counted in the links that a search looks at.
"""

#: What a forced pair weighs in the order of turns. This one is no matter of tuning.
BEFORE_ALL = -1.0


# The sweep (`sweep_kernel.py`)

#: A vertex with at most this many pairs is sparse, as nearly all junctions of roads are.
SPARSE = 5
#: The sweep runs if this share of the pairs' ends is at sparse vertices. With fewer, too little
#: of the graph would gain from it to pay for its arrays.
LEAST_SPARSE_SHARE = 0.2
#: The sweep's search opens no vertex with more pairs. It has no heap, so it may open one often.
MOST_PAIRS_OPENED = 16
#: A region has 2 to this power pairs. They fit in the cache with all that their searches touch.
REGION_BITS = 12
#: The work at which a search gives up. The first suffices for nearly all roads. The second is for
#: the last few pairs, since even one that is left makes the turns set up the whole graph.
SEARCH_LIMITS = 1_500, 50_000
#: The work that failed searches may waste, for each pair. That keeps the sweep linear where it
#: proves nothing, as where a few hops reach everywhere.
WASTE_PER_PAIR = 100
#: How many searches may fail in a row before pairs are passed over. Failures come in clusters, so
#: a few say little about the rest.
FAILURES_IN_A_ROW = 100

# The turns (`order_kernel.py` and `turns_kernel.py`)

#: Pairs are sorted a band at a time, so that those which are dropped early need no sorting. The
#: first band has this many for each vertex, which is more than most spanners keep.
FIRST_BAND = 4
#: Each band is this many times as large as the last, so that few passes split them all.
BAND_GROWTH = 4
#: The pairs from which all are judged, where a wrong guess costs only time.
SAMPLE = 1_000
#: Weights that are whole at this scale are scaled, which frees bits for their ties. Six decimals
#: cover the lengths that GIS tools write.
DECIMAL_SCALE = 1e6
#: The most neighbours that are prefetched for one end of the next pair. A processor has only about
#: so many fetches under way at once.
NEIGHBORS_AHEAD = 10

# One-to-many searches (`turns_kernel.py`)

#: A vertex with fewer pairs never gets such a search: it could save too few others.
FEWEST_TARGETS = 12
#: The work that the turns spend on dropped pairs between two rounds of these searches. A round
#: must be large enough to be worth spreading over threads.
ROUND = 100_000
#: After a round that made a loss, only one due vertex in this many gets its search. That costs
#: little, and still shows when they begin to pay.
TRIAL_STEP = 8
#: A search starts with the credit of this many single searches, since it finds nothing at first.
FIRST_CREDIT = 4
#: It never holds more credit than this many, so that early finds pay for no long, empty tail.
MOST_CREDIT = 16


# Hubs (`hubs_kernel.py`)
#: A hub that does not pay puts off the next one by this factor at most.
MOST_DELAY = 20
