"""The map rho_z -> rho_x, its bounds and inverse, and the repair of matrices."""
