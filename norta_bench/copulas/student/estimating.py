"""The t copula of a table's ranks: its matrix as for normals, but with weighted rows; and its degrees of freedom.

The likelihood of the ranks is an integral over the intervals of their normals. Its slope by 1 / df is the mean slope of
the copula's log density, over draws within those intervals (Fisher's identity). Integrating that slope gives its rise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..._util.progress import report
from ...hints import Floats
from ...marginals.tallies import tally_columns
from ..estimate import Estimate, Latent
from ..gaussian.regression import inverse_of_lower
from ..likelihood import Chain, thinned
from .dependence import log_copula_density
from .ratios import Ratios, ratios_with

MOST_ESTIMATED_DF = 256.0
# Where the slope is taken: from nearly Gaussian to df = 1.
_INVERSE_DFS = (1 / MOST_ESTIMATED_DF, 0.03, 0.07, 0.12, 0.18, 0.25, 0.33, 0.43, 0.55, 0.7, 0.85, 1.0)
_DIFFERENCE = 1e-5  # in 1 / df
_SETTLING_SWEEPS = 5
_AVERAGED_SWEEPS = (3, 20)
_AVERAGED_ROWS = 20_000
_MOST_ROWS = 20_000
_MOST_CELLS = 200_000
_MOST_COLUMNS = 30  # any of them have the same degrees of freedom
_ROWS_PER_COLUMN = 10
_MOST_TABLES = 30


class StudentLatent(Latent):
    """Given a weight for each row, which is r^2 / df, its t variables are normal."""

    def __init__(self, ratios: Ratios) -> None:
        self._ratios = ratios

    def of_normals(self, z: Floats) -> Floats:
        return self._ratios.of_normals(z) * self._ratios.root_df

    def normals_of(self, values: Floats) -> Floats:
        return self._ratios.normals_of(values / self._ratios.root_df)

    def weights(self, estimate: Estimate, values: Floats) -> Floats:
        df = self._ratios.df
        return (df + values.shape[1]) / (df + estimate.squared_distances(values))

    def redraw(
        self,
        estimate: Estimate,
        low: Floats,
        high: Floats,
        sweeps: int,
        rng: np.random.Generator,
        values: Floats,
    ) -> None:
        """Draw each row's weight given its values, and then the values given that weight."""
        shape = (self._ratios.df + values.shape[1]) / 2
        centres = estimate.centres
        is_known = low == high
        for _ in range(sweeps):
            roots = np.sqrt(self.weights(estimate, values) * rng.gamma(shape, 1 / shape, len(values)))[
                :, None
            ]
            least, most, normals = (centres + roots * (one - centres) for one in (low, high, values))
            super().redraw(estimate, least, most, 1, rng, normals)
            values[:] = np.where(is_known, low, np.clip(centres + (normals - centres) / roots, low, high))


class FoundDf(NamedTuple):
    df: float
    gain: float  # in log likelihood, over the Gaussian copula


def _chain_of(columns: Sequence[Floats], most_rows: int) -> Chain | None:
    """Take as many rows and columns as are worth their time. Return None if too few of them vary."""
    present = [column[~np.isnan(column)] for column in columns]
    varying = [
        one for one, values in zip(columns, present, strict=True) if values.size and np.ptp(values) > 0
    ]
    count = min(len(varying), _MOST_COLUMNS, max(len(columns[0]) // _ROWS_PER_COLUMN, 2))
    if count < 2:
        return None
    chosen = [varying[j] for j in np.linspace(0, len(varying) - 1, count).astype(int)]
    table = thinned(chosen, min(most_rows, _MOST_CELLS // count))
    still_varies = table.tallies.sizes > 1
    if still_varies.sum() < 2:
        return None
    return Chain(tally_columns(table.cells(table.tallies.values)[still_varies]), shifts=False)


def _slope(chain: Chain, inverse_df: float, sweeps: int) -> float:
    """Return the slope of one table's log likelihood by 1 / df, at the likeliest matrix."""
    chain.change_latent(StudentLatent(ratios_with(1 / inverse_df)))
    for _ in range(_SETTLING_SWEEPS):
        chain.sweep()
    beside = [ratios_with(1 / (inverse_df + side * _DIFFERENCE)) for side in (-1, 1)]
    rise = 0.0
    for _ in range(sweeps):
        inverse = inverse_of_lower(np.linalg.cholesky(chain.estimate.matrix))
        chain.sweep()
        z = chain.normals
        before, after = (log_copula_density(one.of_normals(z), inverse, one).sum() for one in beside)
        rise += after - before
    return rise / (2 * _DIFFERENCE * sweeps)


def likeliest_df(tables: Sequence[Sequence[Floats]]) -> FoundDf:
    """Estimate from the columns of some tables, each of which has its own marginals and its own matrix."""
    largest = sorted(tables, key=lambda columns: -columns[0].size)[:_MOST_TABLES]
    rows = sum(columns[0].size for columns in largest)
    found = (_chain_of(columns, max(_MOST_ROWS * columns[0].size // rows, 2)) for columns in largest)
    chains = [chain for chain in found if chain is not None]
    sweeps = int(np.clip(_AVERAGED_ROWS // rows, *_AVERAGED_SWEEPS))
    slopes = []
    for inverse_df in _INVERSE_DFS:
        report(f"{1 / inverse_df:.3g} degrees of freedom")
        slopes.append(sum(_slope(chain, inverse_df, sweeps) for chain in chains))
        if slopes[-1] <= 0:
            break
    if len(slopes) == 1:
        return FoundDf(MOST_ESTIMATED_DF, 0.0)
    curve = PchipInterpolator(_INVERSE_DFS[: len(slopes)], slopes)
    best = float(curve.roots(extrapolate=False).min(initial=_INVERSE_DFS[len(slopes) - 1]))
    return FoundDf(1 / best, float(curve.integrate(0, best)))
