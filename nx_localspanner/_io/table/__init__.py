"""What the formats of rows share: their layout, their columns' names, and what cells mean."""
