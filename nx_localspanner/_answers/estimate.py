"""The size of a spanner, from a sample."""

import math
import random
import statistics
from dataclasses import dataclass

from .._core.errors import OptionError
from .._core.parameters import finite_number, whole_number
from .choice import Answerer


@dataclass(frozen=True)
class Estimate:
    """Kept pairs per vertex. Parallel and opposite edges count once.

    Attributes
    ----------
    edges_per_vertex
        The unbiased estimate.
    low, high, confidence
        Student's interval around it. If every vertex was sampled, both ends are the exact value.
        It is too narrow where the sample misses rare, unusual vertices, such as a few isolated
        ones in a thousand: then draw more.
    samples, vertices
        How many vertices were drawn, and from how many.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> S = nls.LocalSpanner(nx.complete_graph(4))
    >>> print(S.estimate())
    0.750 pairs per vertex (exact: all 4 vertices were read)
    """

    edges_per_vertex: float
    low: float
    high: float
    confidence: float
    samples: int
    vertices: int

    def __str__(self) -> str:
        found = f"{self.edges_per_vertex:.3f} pairs per vertex"
        if self.samples == self.vertices:
            return f"{found} (exact: all {self.vertices:,} vertices were read)"
        return (
            f"{found} ({100 * self.confidence:g}% interval {self.low:.3f} to {self.high:.3f}, "
            f"from {self.samples:,} of {self.vertices:,} vertices)"
        )


def estimate(answers: Answerer, samples: int, confidence: float, seed: int) -> Estimate:
    samples = whole_number("samples", samples, 2)
    if not 0 < finite_number("confidence", confidence) < 1:
        raise OptionError(f"confidence must lie between 0 and 1, not {confidence!r}")
    draw = random.Random(whole_number("seed", seed, 0))
    engine = answers.engine
    with engine.metered():
        n = engine.oracle.vertex_count()
        positions = range(n) if n <= samples else [draw.randrange(n) for _ in range(samples)]
        drawn = engine.oracle.vertices_at(positions)
    shares = answers.shares(drawn)
    mean = statistics.fmean(shares) if shares else 0.0
    margin = 0.0
    if n > samples:
        from scipy.special import stdtrit

        quantile = float(stdtrit(samples - 1, (1 + confidence) / 2))
        margin = quantile * statistics.stdev(shares) / math.sqrt(samples)
    return Estimate(mean, max(mean - margin, 0.0), mean + margin, confidence, len(drawn), n)
