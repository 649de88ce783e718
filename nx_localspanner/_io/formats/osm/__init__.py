"""OpenStreetMap extracts: which ways are roads for whom, and how they become edges."""
