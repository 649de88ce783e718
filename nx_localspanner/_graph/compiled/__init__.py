"""The compiled form: a whole graph as arrays, and the windows of it that kernels take."""
