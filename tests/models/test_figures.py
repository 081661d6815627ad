"""The figure of a model, beside its data."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from made_tables import survey, trees
from matplotlib.backends.backend_agg import FigureCanvasAgg

import norta_bench as nb

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")]


def awkward():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "the length of the bill in millimetres": rng.lognormal(15, 1, 300),
            "WIDTH_OF_THE_WING_MEASURED": 1e9 + rng.normal(size=300),
            "island": rng.choice(
                ["Torgersen Island", "Biscoe Islands", "Dream Island", "Anvers", "Humble"], 300
            ),
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.choice([0, 1, 2, 3, 900], 300), "D"),
            "tiny": 1e-9 * rng.normal(size=300),
            "postcode": pd.Categorical(rng.integers(10_000, 10_040, 300)),
            "more": rng.normal(size=300),
        }
    )


def boxes_of_text(figure):
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    texts = [text for part in (figure, *figure.subfigs) for text in part.texts]
    for axes in figure.axes:
        texts += [
            axes.title,
            axes.xaxis.label,
            axes.yaxis.label,
            *axes.get_xticklabels(),
            *axes.get_yticklabels(),
        ]
    return [(text.get_text(), text.get_window_extent(renderer)) for text in texts if text.get_text()]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (awkward(), {}),
        (awkward().iloc[:, :2], {}),
        (trees(), {"by": "kind"}),
        (survey(), {"missing": "imitate"}),
    ],
)
@pytest.mark.parametrize("with_data", [False, True])
def test_no_label_overlaps_another_or_leaves_the_figure(table, options, with_data):
    figure = nb.fit_data(table, **options).plot(data=table if with_data else None)
    boxes = boxes_of_text(figure)
    assert [(a, b) for (a, first), (b, second) in combinations(boxes, 2) if first.overlaps(second)] == []
    assert [
        text for text, box in boxes if not all(figure.bbox.contains(*corner) for corner in box.corners())
    ] == []


def test_the_data_are_shown_as_they_are_on_the_axes_of_the_sample():
    table = trees()[["x", "y"]]
    data, sample, _ = nb.fit_data(table).plot(data=table.iloc[:, ::-1]).subfigs
    assert np.array_equal(data.axes[1].lines[0].get_xydata(), table)
    assert len(sample.axes[1].lines[0].get_xydata()) == len(table)
    assert data.axes[1].get_ylim() == sample.axes[1].get_ylim()
