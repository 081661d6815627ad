"""Any distribution as g(z) = F^-1(Phi(z)): tables and coefficients, prepared once."""
