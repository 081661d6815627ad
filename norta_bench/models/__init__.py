"""The public faces, and the functions that make them. Nothing below this package imports a model."""
