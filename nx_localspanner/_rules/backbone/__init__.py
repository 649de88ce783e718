"""The backbone rule. `rule.py` defines it, and `kernel.py` builds a whole graph's backbone."""
