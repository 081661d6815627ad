"""`fit`: a user's own problem."""

import json
from pathlib import Path
from typing import Any

import click

from ..report.table import Table
from .models import FILE, Source, model_options
from .terminal import show, width


@click.command()
@model_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--save", type=FILE, help="Save the model, for `sample` or `norta_bench.load`.")
def fit(as_json: bool, save: Path | None, **options: Any) -> None:
    """Find Sigma_Z for the problem in FILE, and show what it achieves."""
    source = Source(**options)
    source.check(save)
    from ..views.summary import column_names, moments, summary

    model, descriptions = source.model(save)
    if save:
        model.save(save)
    source.draw(model)
    if not as_json:
        parts, lines = summary(model, descriptions)
        for title, headings, rows, words in parts:
            show(
                Table(title, [("", one) for one in headings], rows, left=frozenset(range(words))).terminal(
                    width()
                )
            )
        for line in lines:
            show(line)
        return
    facts = {
        name: getattr(model, name)
        for name in ("measure", "sse", "accuracy", "repaired", "converged", "status")
    }
    matrices = {name: getattr(model, name).tolist() for name in ("target", "normal_corr", "achieved_corr")}
    show(
        json.dumps(
            {"names": column_names(model), "marginals": moments(model, descriptions), **facts, **matrices}
        )
    )
