"""The searches for a path within a limit, which every rule but the paper's own rests on.

`plain.py` defines the search. `query_kernel.py` runs it on the lists that queries have read, and
`detour_kernel.py` on a whole graph. `routes_kernel.py` finds shortest paths, to measure a result.
"""
