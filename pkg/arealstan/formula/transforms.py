"""The left of a formula: one column, through steps that can be differentiated and undone."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from arealstan.errors import InputError

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Step:
    forward: Function
    slope: Function
    inverse: Function


STEPS = {
    "log": Step(np.log, np.reciprocal, np.exp),
    "log2": Step(np.log2, lambda x: 1 / (x * np.log(2)), np.exp2),
    "log10": Step(np.log10, lambda x: 1 / (x * np.log(10)), lambda y: 10**y),
    "log1p": Step(np.log1p, lambda x: 1 / (1 + x), np.expm1),
    "sqrt": Step(np.sqrt, lambda x: 0.5 / np.sqrt(x), lambda y: np.maximum(y, 0) ** 2),
    "logit": Step(special.logit, lambda x: 1 / (x * (1 - x)), special.expit),
}


_QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""
_DOTTED_NAME = r"(?!np\.|contr\.)[^\W\d]\w*\.[\w.]*"
PYTHON_WORDS = "class|yield|lambda|return|global|pass|from|import"


def outside_quotes(pattern: str, replacement: str, code: str) -> str:
    """`re.sub`, sparing strings and names in backticks."""
    return re.sub(
        f"(?P<quoted>{_QUOTED})|{pattern}", lambda x: x["quoted"] or x.expand(replacement), code
    )


def quote_names(code: str) -> str:
    """Backticks around the names that R allows and Python does not, such as med.income."""
    name = rf"(?<![\w.])(?:{_DOTTED_NAME}|{PYTHON_WORDS})(?![\w.(\[])"
    return outside_quotes(name, r"`\g<0>`", code)


def _linear(scale: float, shift: float) -> Step:
    return Step(
        lambda x: scale * x + shift, lambda x: np.full_like(x, scale), lambda y: (y - shift) / scale
    )


def _box_cox(power: float) -> Step:
    def inverse(y: np.ndarray) -> np.ndarray:
        """What lies past the end of the range is at that end."""
        with np.errstate(divide="ignore"):
            return np.maximum(power * y + 1, 0) ** (1 / power)

    if not power:
        return STEPS["log"]
    return Step(lambda x: special.boxcox(x, power), lambda x: x ** (power - 1), inverse)


@dataclass(frozen=True)
class Transform:
    column: str
    steps: tuple[Step, ...]
    """Innermost first."""

    @classmethod
    def parse(cls, expression: str) -> "Transform":
        code = outside_quotes(r"\bqlogis\(", "logit(", quote_names(expression))
        quoted = re.search(r"`([^`]+)`", code)
        code = code.replace(quoted.group(0), "_quoted_") if quoted else code
        try:
            column, steps = _unwrap(ast.parse(code.strip().strip("{}"), mode="eval").body)
        except (SyntaxError, ValueError, ZeroDivisionError):
            raise InputError(
                f"Cannot use '{expression.strip()}' as the response: it must be one column "
                f"(in backticks if its name has spaces), perhaps scaled or shifted by a number "
                f"or inside {', '.join(STEPS)} or boxcox(y, POWER). Only --records can learn a "
                "power or a shift. For a rate such as deaths / population, fit the "
                "count, with --family poisson --exposure COL or --family binomial --trials COL."
            ) from None
        return cls(quoted.group(1) if quoted else column, tuple(steps))

    def apply(self, raw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The transformed values, and the size of the slope there, for the delta method."""
        values, slope = raw, np.ones_like(raw)
        with np.errstate(all="ignore"):
            for step in self.steps:
                values, slope = step.forward(values), slope * step.slope(values)
        return values, np.abs(slope)

    def undo(self, values: np.ndarray) -> np.ndarray:
        for step in reversed(self.steps):
            values = step.inverse(values)
        return values


def _unwrap(node: ast.expr) -> tuple[str, list[Step]]:
    match node:
        case ast.Name(id=column):
            return column, []
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[inner], keywords=[]):
            column, steps = _unwrap(inner)
            if name in STEPS:
                return column, [*steps, STEPS[name]]
            if name == "I":
                return column, steps
        case ast.Call(func=ast.Name(id="boxcox"), args=[inner, power], keywords=[]):
            column, steps = _unwrap(inner)
            return column, [*steps, _box_cox(float(ast.literal_eval(power)))]
        case ast.BinOp(left=inner, op=op, right=ast.Constant(value=int(n) | float(n))):
            lines = {ast.Add: (1, n), ast.Sub: (1, -n), ast.Mult: (n, 0), ast.Div: (n and 1 / n, 0)}
            return _through_line(inner, *lines.get(type(op), (0, 0)))
        case ast.BinOp(left=ast.Constant(value=int(n) | float(n)), op=op, right=inner):
            lines = {ast.Add: (1, n), ast.Sub: (-1, n), ast.Mult: (n, 0)}
            return _through_line(inner, *lines.get(type(op), (0, 0)))
    raise ValueError("not a supported transformation")


def _through_line(inner: ast.expr, scale: float, shift: float) -> tuple[str, list[Step]]:
    if scale == 0:
        raise ValueError("cannot be undone")
    column, steps = _unwrap(inner)
    return column, [*steps, _linear(scale, shift)]
