"""The t copula. Correlated normals Y are divided by one shared radius r; each ratio Y / r gives a variable's normal.

`copula` is its face, and `ratios` converts between ratios and normals. `dependence` has the density and normal space,
`sampler` and `conditional` draw, and `integrals` has the chance of a box. `mapping/` is the correlation map, and
`estimating` finds the degrees of freedom.
"""
