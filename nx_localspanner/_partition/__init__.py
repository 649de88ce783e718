"""The partition: the paper's Algorithms 1, 3 and 4, each local and as a kernel."""
