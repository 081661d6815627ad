"""A model as a distribution."""
