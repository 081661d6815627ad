"""Variables and a copula as one distribution.

`distribution` has its draws, density and normal space, and `gaps` fills missing cells. Both take values to the
variables' normals by `normals`, and leave the rest to the copula. `conditions` reads what users give as `given`.
"""
