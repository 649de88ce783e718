"""A subgraph against its graph. This shares no logic with the rules, so that it can check them."""
