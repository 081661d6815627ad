"""Variables and a copula as one distribution.

`base` says what such a distribution must do. `distribution` is the plain one, and `mixture` has one of those for each
group of rows. Both take values to the variables' normals by `normals`, and leave the rest to the copula.
`conditions` reads what users give as `given`, `completing` fills missing cells, and `gaps` imitates them.
"""
