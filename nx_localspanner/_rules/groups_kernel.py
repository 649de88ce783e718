"""The kernels of the rules that have a partition."""

from .size_kernel import smallest_ranks
from .stretch_kernel import greedy_by_parts

__all__ = ["greedy_by_parts", "smallest_ranks"]
