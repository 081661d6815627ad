"""The t copula's correlation map. Near +-1 it works in the angle acos(rho), in which a pair's measure is smooth.

| Measure | For many pairs at once | For one pair, at any angle |
|---|---|---|
| Pearson's and Spearman's | `series` | `steps` if both have few values, and else `means` |
| Kendall's, with ties | `panels` | `strips` |
"""
