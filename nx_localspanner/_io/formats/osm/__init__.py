"""OpenStreetMap extracts: which ways are roads, and the edges between their junctions."""
