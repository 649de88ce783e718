"""The greedy rule.

`rule.py` defines it and answers single queries, which `query_kernel.py` does compiled. `kernel.py`
builds a whole graph's spanner. `tuning.py` has the constants that choose among their methods.
"""
