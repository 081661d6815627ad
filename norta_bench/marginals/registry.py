"""Laws from the plain data of their recipes, for saved and pickled models."""

import numpy as np
from scipy import stats

from ..hints import Recipe
from .finder import LawFinder
from .laws.atoms import Atoms
from .laws.base import Law, Placed
from .laws.histogram import Histogram
from .laws.inflated import InflatedLaw
from .laws.kernel_density import KernelDensity
from .laws.polynomial import PolynomialLaw
from .laws.truncation import truncate
from .tabulation.tabulated import Tabulated


def from_recipe(recipe: Recipe) -> Law:
    match recipe["kind"]:
        case "scipy":
            family = getattr(stats, recipe["name"], None)
            if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
                raise ValueError(f"this SciPy has no distribution {recipe['name']!r}")
            return LawFinder()(family(*recipe["shapes"])).law
        case "histogram":
            return Histogram(
                recipe["heights"] * (np.diff(recipe["bins"]) if recipe["density"] else 1), recipe["bins"]
            )
        case "kernel-density":
            return KernelDensity(recipe["centres"], recipe["weights"])
        case "polynomial":
            return PolynomialLaw(recipe["coefficients"])
        case "atoms":
            return Atoms(recipe["values"], recipe["weights"])
        case "zero-inflated":
            base = Placed(from_recipe(recipe["base"]), recipe["loc"], recipe["scale"])
            return InflatedLaw(base, recipe["p"])
        case "truncated":
            cut = truncate(from_recipe(recipe["base"]), *recipe["range"].tolist())
            if cut is None:
                raise ValueError("a truncated marginal has no probability")
            return cut[0]
        case "table":
            return Tabulated.from_recipe(recipe)
    raise ValueError(f"unknown kind of marginal {recipe['kind']!r}")
