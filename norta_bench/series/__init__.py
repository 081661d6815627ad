"""Stationary time series X_t = F^-1(Phi(Z_t)), with Z an autoregression.

Cario and Nelson, "Autoregressive to anything"; Biller and Nelson, "Modeling and generating multivariate time-series
input processes using a vector autoregressive technique". Inside, correlations have the shape (p + 1, m, m), and
[k, i, j] is that of series i at time t + k with series j at time t.
"""
