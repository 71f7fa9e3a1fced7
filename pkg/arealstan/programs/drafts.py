"""Editing the text of a plain program, so that the result still reads as written by hand."""

import re
import textwrap

_COMMENT_COLUMN = 50


class Draft:
    """Each edit must find its place, unless it is `optional`."""

    def __init__(self, source: str) -> None:
        self.source = source

    def swap(self, old: str, new: str, optional: bool = False) -> None:
        assert optional or old in self.source, old
        self.source = self.source.replace(old, new)

    def swap_line(self, part: str, new: str, optional: bool = False) -> None:
        """The one line that holds `part` becomes `new`, at its indent; LINE in that is the line."""
        found = [x for x in self.source.splitlines(keepends=True) if part in x]
        assert len(found) == 1 or (optional and not found), part
        for line in found:
            indent = line[: len(line) - len(line.lstrip())]
            lines = textwrap.dedent(new).strip("\n").replace("LINE", line.strip())
            self.swap(line, textwrap.indent(lines + "\n" * bool(lines), indent))

    def between(self, start: str, end: str) -> str:
        """The text from `start` up to the next `end`."""
        first = self.source.index(start)
        return self.source[first : self.source.index(end, first)]

    def after(self, part: str, new: str) -> None:
        self.swap_line(part, "LINE\n" + textwrap.dedent(new).strip("\n"))

    def before(self, part: str, new: str) -> None:
        self.swap_line(part, textwrap.dedent(new).strip("\n") + "\nLINE")

    def add(self, block: str, new: str) -> None:
        """At the end of a block."""
        end = self.source.index("\n}\n", self.source.index(f"\n{block} {{")) + 1
        lines = textwrap.indent(textwrap.dedent(new).strip("\n"), "  ")
        self.source = f"{self.source[:end]}{lines}\n{self.source[end:]}"

    def subtitle(self, sentence: str) -> None:
        self.source = self.source.replace("\n//\n", f"\n// {sentence}\n//\n", 1)

    def finished(self) -> str:
        """With the equations at the top lined up, and the comments beside the code."""
        equation = re.compile(r"^//   (\S.*?) +([=~] )", re.MULTILINE)
        width = max(len(x[1]) for x in equation.finditer(self.source))
        source = equation.sub(lambda x: f"//   {x[1]:{width}} {x[2]}", self.source)
        beside = re.compile(r"^( +[^ /].*[;{]) +// ", re.MULTILINE)
        return beside.sub(lambda x: f"{x[1]:{_COMMENT_COLUMN - 1}} // ", source)
