"""Every example in the README and the docs runs."""

import doctest
import inspect
import re
import shlex
from typing import Any

import pytest
from numba.core import event
from places import ROOT

import norta_bench as nb
from norta_bench.bench.compiling import compile_all
from norta_bench.cli import program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These take minutes or need a cluster, so only their flags are checked here. Other tests run their like.
LONG = re.compile(r"reproduce$|--situation all|--profile (paper|hour)|--scheduler|--suite \w+$|pystra")


@pytest.fixture(scope="module")
def compiled():
    compile_all()


@pytest.fixture
def nothing_compiles(compiled):
    with event.install_recorder("numba:compile") as recorder:
        yield
    assert sorted({one.data["dispatcher"].__name__ for _, one in recorder.buffer}) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, invoke, tmp_path, no_figures, nothing_compiles):
    text = page.read_text(encoding="utf-8")
    names = {"__name__": "__main__"}
    for folder in ("cases", "results"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    for lead, language, block in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", text, re.DOTALL):
        if language in ("toml", "csv") or lead.endswith(
            ".py`:"
        ):  # the line before it ends with its file name
            (tmp_path / re.findall(r"`([^`]+)`", lead)[-1]).write_text(block, encoding="utf-8")
        if language == "python":
            code = compile(block, page.name, "exec")
            if "dask_jobqueue" not in block:
                exec(code, names)
        for words in (shlex.split(line, comments=True) for line in block.splitlines() if language == "sh"):
            if words[0] == "norta-bench" and LONG.search(" ".join(words)):
                program.commands[words[1]].make_context(words[1], words[2:])
            elif words[0] == "norta-bench":
                invoke(*words[1:])
            elif words[0].startswith("scripts/"):
                assert (ROOT / words[0]).exists()
    for picture in re.findall(r"!\[.*\]\((.*)\)", text) if page.parent.name == "examples" else []:
        assert (tmp_path / picture).stat().st_size > 0  # the page's own code has drawn it
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#]+)", text))
    for file, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", text):
        headings = re.findall(
            r"^#+ (.*)", (page.parent / file if file else page).read_text("utf-8"), re.MULTILINE
        )
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\.\. auto\w+:: (?:norta_bench\.)?(\w+)", text, re.MULTILINE)
    assert sorted(listed) == sorted(name for name in nb.__all__ if not name.startswith("_"))


def public_callables():
    for home in (nb, nb.methods):
        for name in home.__all__:
            one = getattr(home, name)
            if callable(one) and not (inspect.isclass(one) and issubclass(one, Exception)):
                yield pytest.param(one, id=name)
    for kind in (nb.Model, nb.SeriesModel, nb.PolynomialMarginal):
        for name, one in inspect.getmembers(kind, callable):
            if not name.startswith("_") and inspect.isroutine(one):
                yield pytest.param(one, id=f"{kind.__name__}.{name}")


@pytest.mark.slow
@pytest.mark.parametrize("public", list(public_callables()))
def test_a_public_name_has_real_types_and_an_example_that_runs(
    public, tmp_path, monkeypatch, nothing_compiles
):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(public)
    parameters = inspect.signature(public).parameters
    example = doctest.DocTestParser().get_doctest(text, {}, public.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 1) == (0, True)
    described = set(re.findall(r"\w+", " ".join(re.findall(r"^[\w*, ]+$", text, re.MULTILINE))))
    for name, parameter in parameters.items():
        if name != "self" and not name.startswith("_"):
            assert parameter.annotation not in (Any, "Any", parameter.empty)
            assert name in described
