"""What follows from a solved model."""
