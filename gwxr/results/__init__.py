"""What follows from a result: budgets, water tables, values at points, velocities."""
