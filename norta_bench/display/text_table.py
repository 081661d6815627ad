"""A table of text, and its forms for the terminal, Markdown and LaTeX. Every cell is escaped."""

import re
import textwrap
from dataclasses import dataclass, field
from itertools import groupby

from .._util.progress import one_line

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~$<>&#])", r"\\\1", one_line(text))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in one_line(text))


@dataclass(frozen=True)
class TextTable:
    title: str
    columns: list[tuple[str, str]]  # (group, heading); the leading columns without a group name the row
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    left: frozenset[int] = frozenset()  # the columns that hold words

    @property
    def groups(self) -> list[tuple[str, list[int]]]:
        runs = groupby(range(len(self.columns)), lambda k: self.columns[k][0])
        return [(group, list(members)) for group, members in runs]

    def starts_section(self, index: int) -> bool:
        """Tables that lead with m have a rule wherever it changes, unless it does in every row."""
        if self.columns[0][1] != "m" or len({row[0] for row in self.rows}) == len(self.rows):
            return False
        return index > 0 and self.rows[index][0] != self.rows[index - 1][0]

    def _widths(self) -> list[int]:
        headings = [heading for _, heading in self.columns]
        widths = [max(map(len, cells)) for cells in zip(headings, *self.rows, strict=True)]
        for group, members in self.groups:
            widths[members[0]] += max(0, len(group) - sum(widths[k] + 2 for k in members) + 2)
        return widths

    def fits(self, width: int) -> bool:
        return sum(self._widths()) + 2 * len(self.columns) + len(self.groups) - 3 <= width

    def terminal(self, width: int) -> str:
        """Groups that do not fit beside each other go below each other."""
        headings = [one_line(heading) for _, heading in self.columns]
        rows, widths = [list(map(one_line, row)) for row in self.rows], self._widths()

        def span(members: list[int]) -> int:
            return sum(widths[k] + 2 for k in members) - 2

        def line(cells: list[str], panel: list[tuple[str, list[int]]]) -> str:
            parts = (
                "  ".join(
                    cells[k].ljust(widths[k]) if k in self.left else cells[k].rjust(widths[k])
                    for k in members
                )
                for _, members in panel
            )
            return " | ".join(parts).rstrip()

        lead, *others = self.groups
        panels = [[lead]]
        for other in others:
            if (
                len(panels[-1]) > 1
                and sum(span(members) + 3 for _, members in [*panels[-1], other]) - 3 > width
            ):
                panels.append([lead])
            panels[-1].append(other)
        lines = [one_line(self.title)]
        for panel in panels:
            rule = "-+-".join("-" * span(members) for _, members in panel)
            top = (
                [" | ".join(group.ljust(span(members)) for group, members in panel).rstrip()]
                if others
                else []
            )
            lines += ["", *top, line(headings, panel), rule]
            for index, row in enumerate(rows):
                lines += [rule] * self.starts_section(index) + [line(row, panel)]
        notes = [
            textwrap.fill(one_line(note), min(width, 110), subsequent_indent="  ") for note in self.notes
        ]
        return "\n".join([*lines, "", *notes])

    def markdown(self) -> str:
        header = [f"{group}: {heading}" if group else heading for group, heading in self.columns]
        rule = "|" + "|".join(":--" if k in self.left else "--:" for k in range(len(header))) + "|"
        head, *body = ("| " + " | ".join(map(markdown_text, row)) + " |" for row in [header, *self.rows])
        notes = [f"- {markdown_text(note)}" for note in self.notes]
        return "\n".join([f"## {markdown_text(self.title)}", "", head, rule, *body, "", *notes, ""])

    def latex(self) -> str:
        def line(cells: list[str]) -> str:
            return " & ".join(map(latex_text, cells)) + r" \\"

        named = [(group, members) for group, members in self.groups if group]
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table*}",
            rf"\caption{{{latex_text(self.title.removeprefix('Table I. '))}}}",
            r"\centering\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{''.join('l' if k in self.left else 'r' for k in range(len(self.columns)))}}}",
            r"\toprule",
            " & ".join(
                rf"\multicolumn{{{len(members)}}}{{c}}{{{latex_text(group)}}}"
                for group, members in self.groups
            )
            + r" \\",
            "".join(rf"\cmidrule(lr){{{members[0] + 1}-{members[-1] + 1}}}" for _, members in named),
            line([heading for _, heading in self.columns]),
            r"\midrule",
        ]
        for index, row in enumerate(self.rows):
            lines += [r"\midrule"] * self.starts_section(index) + [line(row)]
        notes = " ".join(map(latex_text, self.notes))
        return "\n".join(
            [
                *lines,
                r"\bottomrule",
                r"\end{tabular}}",
                rf"\par\smallskip\footnotesize {notes}",
                r"\end{table*}",
                "",
            ]
        )
