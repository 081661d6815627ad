"""Every example in the README and the docs runs."""

import re
import shlex
from pathlib import Path

import pytest

from norta_bench.cli import program

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These take minutes or need a cluster, so only their flags are checked here. Other tests run their like.
LONG = re.compile(r"reproduce$|--situation all|--profile (paper|hour)|--scheduler|--suite \w+$|pystra")


@pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, invoke, tmp_path, no_figures):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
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
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#]+)", text))
