"""Everything about one variable. Any distribution becomes a table of g(z) = F^-1(Phi(z)), in three steps:

1. `finder` makes a user's object a law (`laws`), which answers for its quantiles, tails, density and atoms.
2. `tabulation` makes a law a quantile table, which is then checked against the law.
3. `for_kernels` makes quantile tables the flat arrays that kernels read.

A `marginal.Marginal` takes one variable through the first two. `intervals` and `inverses` lead from its values
back to normals. `columns` says what its floats stand for, and `public` has the marginals that users handle.
"""
