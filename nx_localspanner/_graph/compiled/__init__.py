"""A compiled graph, which is a whole graph as arrays, and the windows of it that kernels take."""
