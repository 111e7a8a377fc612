"""From a Dataset to checked plain arrays, and back."""
