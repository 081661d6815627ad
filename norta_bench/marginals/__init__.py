"""Any distribution as a table of g(z) = F^-1(Phi(z)), in three steps:

1. `laws`: a user's object becomes a law, which answers for quantiles and lists its atoms.
2. `tables`: a law becomes a table, which is then checked against the law.
3. `for_kernels`: tables become the flat arrays that kernels read.

A `marginal.Marginal` takes one variable through the first two. `saving` writes laws as plain data,
and `polynomial` fits Xiao's polynomials to marginals.
"""
