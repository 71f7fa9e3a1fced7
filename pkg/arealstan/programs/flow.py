"""A program as statements, and which of them a variable depends on."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from arealstan.programs import syntax
from arealstan.programs.syntax import Declaration

_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*")
_NAME_OR_CALL = re.compile(_NAME.pattern + r"\(?")
_ASSIGNED = re.compile(r"(\w+)\s*(?:\[[^;=]*\])?\s*(?:[-+*/]|\.[*/])?=(?!=)")
_ADDS = re.compile(r"~|\b(?:target|jacobian)\s*\+=|\w_(?:lp|jacobian)\s*\(|\breject\s*\(")
_ENDINGS = ("", "_lpdf", "_lpmf", "_lcdf", "_lccdf")
_GIVEN = ("data", "parameters")
_WORKED = ("transformed data", "transformed parameters", "model")


def names_in(code: str) -> set[str]:
    return {re.sub(r"_lup([dm])f$", r"_lp\1f", name) for name in _NAME.findall(code)}


def renamed(code: str, old: str, new: str) -> str:
    return _NAME.sub(lambda found: new if found[0] == old else found[0], code)


def with_prefix(code: str, names: Collection[str], prefix: str) -> str:
    """A function is named with its opening bracket, since beta( is not the variable beta."""
    return _NAME_OR_CALL.sub(lambda found: prefix * (found[0] in names) + found[0], code)


@dataclass(frozen=True, eq=False)
class Statement:
    """At the top of its block. One that declares several variables counts once for each."""

    block: str
    line: int
    text: str
    """On one line."""
    name: str = ""
    declaration: Declaration | None = None

    @cached_property
    def reads(self) -> set[str]:
        return names_in(self.text)

    @cached_property
    def writes(self) -> set[str]:
        return {self.name} if self.name else set(_ASSIGNED.findall(self.text))

    @property
    def adds(self) -> bool:
        """Whether it changes the log density."""
        return self.block in _WORKED[1:] and bool(_ADDS.search(self.text))

    @property
    def sizes(self) -> tuple[str, ...]:
        return self.declaration.sizes if self.declaration else ()

    @property
    def key(self) -> str:
        return "".join(self.text.split())

    @property
    def local(self) -> str:
        """As it may stand inside a block, where a variable has no bounds."""
        if (made := self.declaration) is None:
            return self.text
        return f"{made.kind} {self.name}{f' = {made.value}' * bool(made.value)};"


@dataclass
class Slice:
    """All that some statements depend on."""

    steps: list[Statement] = field(default_factory=list)
    """In the program's order, as are the next two."""
    data: list[Statement] = field(default_factory=list)
    unknowns: list[Statement] = field(default_factory=list)
    """The declarations of the parameters, and of the variables at which the search stopped."""
    functions: list[str] = field(default_factory=list)

    @property
    def unknown_names(self) -> set[str]:
        return {x.name for x in self.unknowns}

    @property
    def key(self) -> tuple[str, frozenset[str]]:
        """Equal for two slices that work out the same thing in the same words."""
        steps = "".join("".join(x.local.split()) for x in self.steps)
        return steps, frozenset("".join(x.split()) for x in self.functions)


class Flow:
    def __init__(self, source: str) -> None:
        self.statements = list(_statements(source))
        self.declared = {x.name: x for x in self.statements if x.name}
        self._functions = [
            (x.text.partition("(")[0].split()[-1], x) for x in self.in_block("functions")
        ]

    def in_block(self, *blocks: str) -> list[Statement]:
        return [x for x in self.statements if x.block in blocks]

    def behind(self, names: Iterable[str], stop_at: Collection[str]) -> Slice:
        """What these names need. Nothing is sought behind those in `stop_at`."""
        waiting, seen, chosen = set(names), set(), set()
        while waiting:
            seen.add(name := waiting.pop())
            declared = self.declared.get(name)
            if declared and declared.declaration and (name in stop_at or declared.block in _GIVEN):
                found, reads = [declared], names_in(declared.declaration.kind)
                if name not in stop_at and declared.block == "parameters":
                    reads = declared.reads
            else:
                found = [x for x in self.in_block(*_WORKED) if declared and name in x.writes]
                found += [x for own, x in self._functions if own in (name + y for y in _ENDINGS)]
                reads = {read for x in found for read in self._outer_reads(x)}
            chosen.update(found)
            waiting |= reads - seen
        part = Slice()
        for x in (x for x in self.statements if x in chosen):
            if x.block == "functions":
                part.functions.append(x.text)
            elif x.name in stop_at or x.block == "parameters":
                part.unknowns.append(x)
            else:
                (part.data if x.block == "data" else part.steps).append(x)
        return part

    def _outer_reads(self, statement: Statement) -> set[str]:
        """A function sees no variable of the program, whatever it calls its arguments."""
        is_function = statement.block == "functions"
        return statement.reads - self.declared.keys() if is_function else statement.reads

    def needs(self, statements: Iterable[Statement], stop_at: Collection[str]) -> Slice:
        return self.behind({name for x in statements for name in x.reads}, stop_at)


def _statements(source: str) -> Iterator[Statement]:
    code, start = syntax.without_comments(source), 0
    for piece in syntax.split(code, "}", "{}"):
        title, opened, body = piece.partition("{")
        block, at = " ".join(title.split()), start + len(title) + 1
        start += len(piece) + 1
        for text in _whole_statements(body) if opened else ():
            line = code.count("\n", 0, at + len(text) - len(text.lstrip())) + 1
            at, text = at + len(text), " ".join(text.split())
            declared = {} if block == "functions" else syntax.declared_by(text[:-1])
            for name, made in declared.items():
                value = f" = {made.value}" * bool(made.value)
                yield Statement(block, line, f"{_bounded(made)} {name}{value};", name, made)
            if not declared and text != ";":
                yield Statement(block, line, text)


def _bounded(made: Declaration) -> str:
    if not made.bounds:
        return made.kind
    if made.kind.endswith("]"):
        opening = len("]".join(syntax.split(made.kind, "]", "[]")[:-2]))
        cut = made.kind.index("[", opening)
        return f"{made.kind[:cut]}<{made.bounds}>{made.kind[cut:]}"
    return f"{made.kind}<{made.bounds}>"


def _whole_statements(body: str) -> Iterator[str]:
    """With their semicolons and braces, and with each `else` joined to its `if`."""
    start, closes_block = 0, False
    for at, character, depth in syntax.depths(body, "()[]{}"):
        if character == "{" and not depth:  # any other opens an array
            closes_block = bool(re.search(r"(^|[);}]|\belse)\s*$", body[start:at]))
        ends = not depth and (character == ";" or (character == "}" and closes_block))
        if ends and not re.match(r"\s*else\b", body[at + 1 :]):
            yield body[start : at + 1]
            start = at + 1
