"""Series with seasons. Each season has its own marginals, and its own correlations with the steps before it.

`schedule` says which season each step is in. `windows` lists the runs of seasons that p + 1 steps can have: each needs
a correlation matrix, and gives one autoregression. `matching` finds those, with `link_map` and `repair`, and `process`
draws. `observed` takes a target from data, and `detection` finds a season that nobody asked for.
"""
