"""Start-up, and growth with size."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.cases import paper_folder
from norta_bench.display.style import BLUE, GREY, logarithmic, panels, save

from .timing import Result, continuous_marginals, dense_target, python, race

PLOT = Path("runs/scaling.png")


def start_up() -> Iterator[Result]:
    commands = (
        python("-m", "norta_bench", "--help"),
        python("-m", "norta_bench", "fit", str(paper_folder() / "18.toml")),
    )
    seconds, _ = race(6, *commands, python("-c", "import scipy.stats, numba"))
    for work, own in zip(("`--help`", "`fit cases/18.toml`, cache warm"), seconds, strict=False):
        yield Result(
            work,
            "importing scipy.stats and numba",
            own,
            seconds[2],
            f"{own / seconds[2]:.2f}x its time",
            "",
            None,
        )


def _fit_support(size: int) -> None:
    nb.fit([stats.randint(0, size), stats.binom(size, 0.3)], 0.7).sample(1000, rng=0)


def growth() -> Iterator[Result]:
    model = nb.fit(continuous_marginals(4), 0.3)
    marginals = continuous_marginals(5000)
    # What grows, its sizes, the work at a size, and the power that the job itself needs
    series = (
        ("vectors drawn, n", [10**4, 10**5, 10**6, 10**7], lambda n: partial(model.sample, n, rng=0), 1),
        (
            "variables fitted, m",
            [5, 50, 500, 5000],
            lambda m: partial(nb.fit, marginals[:m], dense_target(marginals[:m])),
            2,
        ),
        ("values in the support", [10**3, 10**4, 10**5, 10**6], lambda size: partial(_fit_support, size), 1),
    )
    times = [race(3, *map(work, sizes))[0] for _, sizes, work, _ in series]

    def draw() -> Figure:
        figure, (row,) = panels(1, 3, 10, 3.2)
        for axes, (name, sizes, _, power), seconds in zip(row, series, times, strict=True):
            axes.plot(sizes, seconds, "o-", color=BLUE, label="measured")
            axes.plot(
                sizes[-2:], seconds[-2] * np.array([1, 10.0**power]), "--", color=GREY, label=f"slope {power}"
            )
            logarithmic(axes)
            logarithmic(axes, "x")
            axes.set(xlabel=name, ylabel="time, s")
            axes.legend()
        return figure

    PLOT.parent.mkdir(exist_ok=True)
    save(draw, PLOT)
    for (name, sizes, _, power), seconds in zip(series, times, strict=True):
        ratio = seconds[-1] / seconds[-2]
        yield Result(
            f"Growth: {name} = {sizes[-1]:,}",
            "a tenth of that",
            seconds[-1],
            seconds[-2],
            f"{ratio:.1f}x its time",
            f"about {10**power}x",
            ratio <= 1.25 * 10**power,
        )
