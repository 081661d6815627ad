"""A table of text, and its forms for the terminal, Markdown, HTML and LaTeX. Every cell is escaped."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from itertools import groupby
from typing import Self

from .._util.progress import one_line

_GAP = "  "  # between two columns of a group
_GROUP_GAP = " | "
_MOST_NOTE_WIDTH = 110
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

Group = tuple[str, list[int]]  # a name above some columns, and their numbers


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~$<>&#])", r"\\\1", one_line(text))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in one_line(text))


def _joined_width(widths: list[int], gap: str) -> int:
    return sum(widths) + len(gap) * (len(widths) - 1)


@dataclass(frozen=True)
class TextTable:
    title: str
    columns: list[tuple[str, str]]  # (group, heading); the leading columns without a group name the row
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    left: frozenset[int] = frozenset()  # the columns that hold words

    @classmethod
    def plain(
        cls,
        title: str,
        headings: Iterable[str],
        rows: list[list[str]],
        note: str = "",
        left: Iterable[int] = (),
    ) -> Self:
        """Make a table without groups of columns."""
        return cls(
            title, [("", heading) for heading in headings], rows, [note] if note else [], frozenset(left)
        )

    @property
    def headings(self) -> list[str]:
        return [heading for _, heading in self.columns]

    @property
    def groups(self) -> list[Group]:
        runs = groupby(range(len(self.columns)), lambda k: self.columns[k][0])
        return [(group, list(members)) for group, members in runs]

    def starts_section(self, index: int) -> bool:
        """Tell if a rule stands above this row. It does where a leading m changes, unless that is in every row."""
        if self.headings[0] != "m" or len({row[0] for row in self.rows}) == len(self.rows):
            return False
        return index > 0 and self.rows[index][0] != self.rows[index - 1][0]

    def _with_rules(self, lines: list[str], rule: str) -> list[str]:
        """Put a rule between the sections of the rows' lines."""
        ruled = []
        for index, line in enumerate(lines):
            if self.starts_section(index):
                ruled.append(rule)
            ruled.append(line)
        return ruled

    @cached_property
    def _widths(self) -> list[int]:
        widths = [max(map(len, cells)) for cells in zip(self.headings, *self.rows, strict=True)]
        for name, members in self.groups:
            widths[members[0]] += max(0, len(name) - _joined_width([widths[k] for k in members], _GAP))
        return widths

    def _group_width(self, members: list[int]) -> int:
        return _joined_width([self._widths[k] for k in members], _GAP)

    def _panel_width(self, groups: list[Group]) -> int:
        return _joined_width([self._group_width(members) for _, members in groups], _GROUP_GAP)

    def fits(self, width: int) -> bool:
        return self._panel_width(self.groups) <= width

    def _panels(self, width: int) -> list[list[Group]]:
        """Share the groups out among panels that fit the width. Each starts with the leading group."""
        lead, *others = self.groups
        panels = [[lead]]
        for group in others:
            if len(panels[-1]) > 1 and self._panel_width([*panels[-1], group]) > width:
                panels.append([lead])
            panels[-1].append(group)
        return panels

    def _terminal_line(self, cells: list[str], panel: list[Group]) -> str:
        def padded(k: int) -> str:
            text = one_line(cells[k])
            return text.ljust(self._widths[k]) if k in self.left else text.rjust(self._widths[k])

        return _GROUP_GAP.join(_GAP.join(map(padded, members)) for _, members in panel).rstrip()

    def terminal(self, width: int) -> str:
        """Return the table as plain text. Groups that do not fit beside each other go below each other."""
        lines = [one_line(self.title)]
        for panel in self._panels(width):
            lines.append("")
            if len(self.groups) > 1:
                names = (name.ljust(self._group_width(members)) for name, members in panel)
                lines.append(_GROUP_GAP.join(names).rstrip())
            rule = "-+-".join("-" * self._group_width(members) for _, members in panel)
            lines += [self._terminal_line(self.headings, panel), rule]
            lines += self._with_rules([self._terminal_line(row, panel) for row in self.rows], rule)
        note_width = min(width, _MOST_NOTE_WIDTH)
        notes = [textwrap.fill(one_line(note), note_width, subsequent_indent="  ") for note in self.notes]
        return "\n".join([*lines, "", *notes])

    def markdown(self) -> str:
        def line(cells: list[str]) -> str:
            return "| " + " | ".join(map(markdown_text, cells)) + " |"

        header = [f"{group}: {heading}" if group else heading for group, heading in self.columns]
        rule = "|" + "|".join(":--" if k in self.left else "--:" for k in range(len(header))) + "|"
        notes = [f"- {markdown_text(note)}" for note in self.notes]
        return "\n".join(
            [f"## {markdown_text(self.title)}", "", line(header), rule, *map(line, self.rows), "", *notes, ""]
        )

    def html(self) -> str:
        """Return a table that needs no style sheet, for a notebook."""

        def row(tag: str, cells: list[str]) -> str:
            parts = []
            for k, cell in enumerate(cells):
                side = "left" if k in self.left else "right"
                parts.append(f'<{tag} style="text-align: {side}; padding: 2px 8px">{escape(cell)}</{tag}>')
            return f"<tr>{''.join(parts)}</tr>"

        head = row("th", self.headings)
        body = "".join(row("td", cells) for cells in self.rows)
        return f"<h4>{escape(self.title)}</h4><table><thead>{head}</thead><tbody>{body}</tbody></table>"

    def latex(self) -> str:
        def line(cells: Iterable[str]) -> str:
            return " & ".join(cells) + r" \\"

        alignments = "".join("l" if k in self.left else "r" for k in range(len(self.columns)))
        names = [
            rf"\multicolumn{{{len(members)}}}{{c}}{{{latex_text(name)}}}" for name, members in self.groups
        ]
        underlines = [
            rf"\cmidrule(lr){{{members[0] + 1}-{members[-1] + 1}}}" for name, members in self.groups if name
        ]
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table*}",
            rf"\caption{{{latex_text(self.title.removeprefix('Table I. '))}}}",
            r"\centering\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignments}}}",
            r"\toprule",
            line(names),
            "".join(underlines),
            line(map(latex_text, self.headings)),
            r"\midrule",
            *self._with_rules([line(map(latex_text, row)) for row in self.rows], r"\midrule"),
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\par\smallskip\footnotesize {' '.join(map(latex_text, self.notes))}",
            r"\end{table*}",
        ]
        return "\n".join(lines) + "\n"
