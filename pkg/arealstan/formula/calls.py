"""The parts of a formula that ask for a term of their own, such as (1 | region) and s(x)."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from arealstan.errors import InputError

GROUPS = "|"
INTERCEPT_ONLY = "1"
_NAME = re.compile(r"`[^`]+`|[^\W\d][\w.]*")
_FACTOR = re.compile(r"(?:C|(?:as[._])?factor)\((.*)\)")


@dataclass(frozen=True)
class Call:
    """Plain values only, since a saved fit holds it as JSON."""

    kind: str
    """The function's name, or GROUPS."""
    variables: list[str]
    """Columns, or arithmetic on them. Among groups' variables, "1" is the intercept."""
    by: list[str] = field(default_factory=list)
    """The columns whose combinations are the groups."""
    settings: dict[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        if self.kind == GROUPS:
            lead = [] if INTERCEPT_ONLY in self.variables else ["0"]
            return f"({' + '.join([*lead, *self.variables])} | {':'.join(self.by)})"
        named = [f"by={':'.join(self.by)}"] * bool(self.by)
        named += [f"{name}={x:g}" for name, x in self.settings.items() if name != "k"]
        return f"{self.kind}({', '.join([*self.variables, *named])})"


def split_formula(formula: str) -> tuple[str, str]:
    left, tilde, right = str(formula).partition("~")
    if not (left.strip() and tilde and right.strip()) or "~" in right:
        raise InputError(
            f"The formula '{formula}' should read 'response ~ covariates', or 'response ~ 1'."
        )
    return left.strip(), right.strip()


def separate_calls(right: str, functions: Collection[str]) -> tuple[str, list[Call]]:
    """The right of a formula without these functions and its groups; and those, as calls."""
    kept, calls = "", []
    for sign, piece in _pieces(right, "+-"):
        found = _calls_in(piece.strip(), functions)
        if found and sign == "-":
            raise InputError(f"Add {piece.strip()} to the other terms, with a plus sign.")
        calls += found
        kept += "" if found else sign + piece
    labels = [call.label for call in calls]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"The formula has {twice[0]} twice; keep one.")
    return (kept.strip().removeprefix("+").strip() or "1") if calls else right, calls


def with_groups_for(right: str, column: str) -> str | None:
    """With the column's plain categories as (1 | column); None if it is not a term by itself."""
    pieces = [
        (sign, piece, bare_name(_FACTOR.sub(r"\1", piece.strip())) == column and sign != "-")
        for sign, piece in _pieces(right, "+-")
    ]
    name = column if _NAME.fullmatch(column) else f"`{column}`"
    text = "".join(sign + (f" (1 | {name}) " if is_it else x) for sign, x, is_it in pieces)
    return text.strip() if any(is_it for *_, is_it in pieces) else None


def bare_name(expression: str) -> str | None:
    """The column, if the expression is just that."""
    return expression.strip("`") if _NAME.fullmatch(expression) else None


def _pieces(text: str, marks: str) -> Iterator[tuple[str, str]]:
    """Split outside brackets and quotes. Each piece comes with the mark before it."""
    depth, quote, start, mark = 0, "", 0, ""
    for at, character in enumerate(text):
        if quote or character in "`'\"":
            quote = "" if character == quote else quote or character
        elif character in "([{)]}":
            depth += 1 if character in "([{" else -1
        elif character in marks and not depth:
            yield mark, text[start:at]
            start, mark = at + 1, character
    yield mark, text[start:]


def _split(text: str, marks: str) -> list[str]:
    return [piece.strip() for _, piece in _pieces(text, marks)]


def _calls_in(piece: str, functions: Collection[str]) -> list[Call]:
    whole = re.fullmatch(r"(\w*)\s*\((.*)\)", piece, re.DOTALL)
    if whole is None or len(_split(piece, ":*/^%")) > 1:
        return []
    name, inside = whole.groups()
    if name:
        return [_function(name, inside, piece)] if name in functions else []
    sides = _split(inside, "|")
    if len(sides) == 1:
        return []
    if len(sides) > 3 or not (sides[0] and sides[-1]) or (len(sides) == 3 and sides[1]):
        raise InputError(f"Cannot read {piece}; write group effects as (1 | g) or (1 + x | g).")
    return _groups(sides[0], sides[-1], apart=len(sides) == 3, piece=piece)


def _groups(left: str, right: str, apart: bool, piece: str) -> list[Call]:
    signed = [sign.strip("+") + x.strip() for sign, x in _pieces(left, "+-")]
    slopes = list(dict.fromkeys(x for x in signed if x not in ("", "0", "1", "-1")))
    variables = [INTERCEPT_ONLY] * (not {"0", "-1"} & set(signed)) + slopes
    if not variables or any(x[0] == "-" or len(_split(x, ":*/^")) > 1 for x in slopes):
        raise InputError(
            f"Cannot read {piece}. Before the bar, add up 1 or 0 and covariates, with any "
            "arithmetic inside I()."
        )
    if len(variables) > 2 and not apart:
        raise InputError(
            f"At most two effects of a group may correlate, and {piece} has {len(variables)}. "
            "Write || for |, which makes them independent, or give the others a term each."
        )
    nested = [_group_columns(level, piece) for level in _split(right, "/")]
    return [
        Call(GROUPS, some, [column for level in nested[: depth + 1] for column in level])
        for depth in range(len(nested))
        for some in ([[x] for x in variables] if apart else [variables])
    ]


def _group_columns(text: str, piece: str) -> list[str]:
    names = [bare_name(_FACTOR.sub(r"\1", x).strip(" '\"")) for x in _split(text, ":")]
    if not all(names):
        raise InputError(f"In {piece}, the groups must be a column, or a:b for two together.")
    return [name for name in names if name]


def _function(name: str, inside: str, piece: str) -> Call:
    call = Call(name, [])
    for argument in _split(inside, ","):
        named = re.fullmatch(r"(\w+)\s*=(?!=)\s*(.*)", argument, re.DOTALL)
        if named is None:
            call.variables.extend([" ".join(argument.split())] * bool(argument))
        elif named[1] == "by":
            call.by.extend(_group_columns(named[2], piece))
        elif re.fullmatch(r"\d+\.?\d*", named[2]):
            call.settings[named[1]] = float(named[2])
        else:
            raise InputError(
                f"Cannot read {argument} in {piece}. It takes by=COLUMN, and settings that are "
                "positive numbers; see docs/terms.md."
            )
    return call
