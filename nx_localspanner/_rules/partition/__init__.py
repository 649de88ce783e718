"""The paper's partition, on which the size rule and the stretch rule rest.

Its Algorithms 1, 3 and 4 are in `local.py`, and compiled in `query_kernel.py` and
`build_kernel.py`. Algorithm 2 is the size rule.
"""
