"""The flow equations and their solution, on plain arrays."""
