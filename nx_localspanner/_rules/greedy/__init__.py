"""The greedy rule. `rule.py` defines it, and `kernel.py` builds a whole graph's spanner."""
