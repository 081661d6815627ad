"""Step 2: a law becomes a table. `shape` leads through it, and `chebyshev` does the fitting."""
