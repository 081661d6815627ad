"""Sphinx's settings. The source folder is the project's own, so that links work as they do in plain Markdown."""

from sphinx.application import Sphinx

import norta_bench as nb

# The side bar. A page that is missing here fails the build.
CONTENTS = {
    "Start": ["installing", "glossary"],
    "Examples": [
        "examples/rerun-the-paper",
        "examples/add-a-method",
        "examples/insurance",
        "examples/reliability",
        "examples/real-table",
        "examples/river",
    ],
    "The library": ["library", "problem-files", "rearranging", "distribution", "t-copula"],
    "Data and time series": ["data", "real-tables", "series", "seasons"],
    "The benchmark": ["benchmark", "own-method", "methods", "papers", "long-runs"],
    "Reference": ["reference", "commands"],
    "How it works": ["numerics", "performance", "development"],
}

project = "norta_bench"
release = nb.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "results/reference/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of a flag into a dash
default_role = "literal"  # docstrings mark code as Markdown does
autodoc_member_order = "groupwise"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # spelled out, the types of arrays and tables fill ten lines each
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # one entry may describe several
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_attr_annotations = False
maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["wide.css"]
html_css_files = ["wide.css"]
html_show_copyright = False
html_copy_source = False


def _prepare_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Add what only Sphinx needs, so that the pages themselves stay plain Markdown."""
    source[0] = source[0].replace("```csv\n", "```text\n")  # Pygments does not know CSV
    if name.startswith("results/"):
        source[0] = "---\norphan: true\n---\n# Reference results\n\n" + source[0]
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            entries = "".join(f"docs/{page}\n" for page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _prepare_page)
