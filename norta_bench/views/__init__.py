"""A model in words and in a figure, and the look that all figures share."""
