"""The oracles, through which a graph is read one list at a time."""
