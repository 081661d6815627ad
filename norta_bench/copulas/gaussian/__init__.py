"""The Gaussian copula: the normals are jointly normal, with the correlation Sigma_Z.

`copula` is its face. `sampler` and `conditional` draw many rows under the same conditions, and `rows` one row for
each set of conditions. `integrals` has the chance of a box, and `regression` the linear algebra that they share.
"""
