"""Draws from any source of points, and expectations with error bars. Each copula brings its own `Sampler`."""
