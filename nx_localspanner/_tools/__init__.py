"""What is done with a spanner: comparing, contracting and drawing it, and simulating its rule."""
