"""A model as a distribution.

`tails` and `densities` answer for one law, `variable` for one variable, and `nataf` moves whole points to
normal space and back. `points` and `conditions` read what users give. `joint` has the density and the
distribution function, `given` and `completing` the conditional draws, and `marginal` the public marginals.
"""
