"""`fit`: a user's own problem."""

import json
from pathlib import Path
from typing import Any

import click

from .options import FILE
from .source import Source, model_options
from .terminal import show, width


@click.command(short_help="Fit a problem or a data file, and show the model.")
@model_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--save", type=FILE, help="Save the model, for `sample` or `norta_bench.load`.")
def fit(as_json: bool, save: Path | None, **options: Any) -> None:
    """Fit the problem in FILE, and show the correlation of its normals (Sigma_Z) and what that achieves."""
    source = Source.among(options)
    source.check(save)
    from ..models.base import facts_of, figure_of, summary_of

    model, descriptions, data = source.fitted(save)
    if save:
        model.save(save)
    source.draw(lambda: figure_of(model, data))
    if as_json:
        show(json.dumps(facts_of(model, descriptions), default=lambda array: array.tolist()))
        return
    summary = summary_of(model, descriptions)
    for table in summary.tables:
        show(table.terminal(width()))
    for line in summary.lines:
        show(line)
