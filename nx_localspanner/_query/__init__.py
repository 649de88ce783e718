"""Questions about one spanner, answered from an oracle."""
