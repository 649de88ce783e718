"""Contraction: merging chains of edges into single edges, with no change in any distance."""
