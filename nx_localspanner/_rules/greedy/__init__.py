"""The greedy rule.

`rule.py` defines it and answers single queries, `kernel.py` builds a whole graph's spanner, and
`tuning.py` has the constants that choose among their methods.
"""
