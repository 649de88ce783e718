"""The size rule, the stretch rule and the greedy rule. `rule.py` says what a rule is."""
