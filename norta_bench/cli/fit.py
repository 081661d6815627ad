"""`fit`: a user's own problem."""

import json
from pathlib import Path
from typing import Any

import click

from ..display.text_table import TextTable
from .source import FILE, Source, model_options
from .terminal import show, width

_OF_VECTORS = (
    "measure",
    "sse",
    "accuracy",
    "repaired",
    "converged",
    "status",
    "target",
    "normal_corr",
    "achieved_corr",
)
_OF_SERIES = ("measure", "accuracy", "repaired", "target", "normal_acf", "achieved_acf")


@click.command()
@model_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--save", type=FILE, help="Save the model, for `sample` or `norta_bench.load`.")
def fit(as_json: bool, save: Path | None, **options: Any) -> None:
    """Fit the problem in FILE, and show the correlation of its normals (Sigma_Z) and what that achieves."""
    source = Source(**options)
    source.check(save)
    from ..display.summary import column_names, moments, series_summary, summary
    from ..models.series import SeriesModel

    model, descriptions = source.model(save)
    if save:
        model.save(save)
    source.draw(model.plot)
    if as_json:
        facts = {
            name: getattr(model, name)
            for name in (_OF_SERIES if isinstance(model, SeriesModel) else _OF_VECTORS)
        }
        content = {"names": column_names(model), "marginals": moments(model, descriptions), **facts}
        show(json.dumps(content, default=lambda array: array.tolist()))
        return
    parts, lines = (
        series_summary(model, descriptions)
        if isinstance(model, SeriesModel)
        else summary(model, descriptions)
    )
    for title, headings, rows, words in parts:
        show(
            TextTable(title, [("", one) for one in headings], rows, left=frozenset(range(words))).terminal(
                width()
            )
        )
    for line in lines:
        show(line)
