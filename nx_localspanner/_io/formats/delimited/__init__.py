"""CSV, TSV and plain edge lists."""
