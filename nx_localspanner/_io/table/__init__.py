"""CSV, TSV and plain edge lists: their layout, their rows as text, and what the cells mean."""
