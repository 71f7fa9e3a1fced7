"""The right of a formula, as a matrix that is complete, finite and of full rank."""

import ast
import builtins
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.materializers import PandasMaterializer
from formulaic.transforms import TRANSFORMS
from scipy import linalg

from arealstan.areas.joined import Joined
from arealstan.errors import InputError, counted, first_line, listing
from arealstan.files.columns import Use
from arealstan.formula.categories import categories, label_numbers
from arealstan.formula.operators import alias, read_terms, unaliased
from arealstan.formula.transforms import STEPS

INTERCEPT = "Intercept"
_FUNCTIONS: dict[str, Any] = {name: step.forward for name, step in STEPS.items()} | {
    "C": categories,
    "numbers": label_numbers,
    "abs": np.abs,
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    "qlogis": STEPS["logit"].forward,
    "c": lambda *values: list(values),
    "mean": np.mean,
    "median": np.median,
    "sd": lambda x: np.std(x, ddof=1),
    "ifelse": lambda test, yes, no: pd.Series(np.where(test, yes, no)),
    "pmin": np.minimum,
    "pmax": np.maximum,
}
_COMPARED_RESULT = re.compile(r"\)\s*([<>]|[=!]=)|([<>]=?|[=!]=)\s*[\w.]*\(")
_ELSEWHERE = {
    **dict.fromkeys(
        ("s", "rw1", "rw2", "ar1", "cyclic"),
        "add it to the other terms with a plus sign, and give it by=g for one a group",
    ),
    **dict.fromkeys(("te", "ti", "t2"), "for a smooth surface, write s(x, z)"),
    "ns": "for a natural spline, write cr(x, df=3, constraints='center')",
    "f": "the areas' effects come from --model; for others, write (1 | g), rw1(t) or s(x)",
}


def columns_used(terms: str) -> list[str]:
    """The table columns that the terms name."""
    names = []
    for term in formulaic.Formula(read_terms(terms).code):
        for factor in term.factors:
            if factor.eval_method.value == "lookup":
                names.append(factor.expr)
            elif factor.eval_method.value == "python":
                names += map(unaliased, _variables_in(factor.expr))
    return list(dict.fromkeys(names))


def _variables_in(code: str) -> list[str]:
    quoted = code.split("`")[1::2] + re.findall(r"\bQ\('([^']+)'\)", code)
    bare = "0".join(code.split("`")[::2])
    nodes = list(ast.walk(ast.parse(bare.strip())))
    not_columns = [node.func for node in nodes if isinstance(node, ast.Call)]
    for name in (node.id for node in not_columns if isinstance(node, ast.Name)):
        if name not in _FUNCTIONS and name not in TRANSFORMS and not hasattr(builtins, name):
            advice = _ELSEWHERE.get(name, f"it has I, poly, bs, scale, {', '.join(_FUNCTIONS)}")
            where = " inside another term" * ("plus sign" in advice)
            raise InputError(f"A formula has no function {name}(){where}; {advice}.")
    owners = (node.value for node in nodes if isinstance(node, ast.Attribute))
    not_columns += [node for node in owners if getattr(node, "id", None) in TRANSFORMS]
    return quoted + [n.id for n in nodes if isinstance(n, ast.Name) and n not in not_columns]


def named_categories(terms: str) -> list[str]:
    """The columns inside C()."""
    return re.findall(r"\bC\(\s*`?(.+?) ?`?\s*[,)]", read_terms(terms).code)


def covariate_columns(
    terms: str, areas: Joined, by_period: bool = False, periods: Sequence[str] = ()
) -> dict[str, pd.Series]:
    """The columns that the terms name. Numbers mixed with words are categories only in C()."""
    asked = [*periods, *named_categories(terms)]
    return {
        name: areas.carried(
            name, areas.column(name, Use.LABELS if name in asked else Use.VALUES), by_period
        )
        for name in columns_used(terms)
    }


def require_complete(columns: Mapping[str, pd.Series], areas: Joined) -> None:
    for name, values in columns.items():
        if values.isna().any():
            missing = list(values.index[values.isna()])
            causes = [
                f" ({why})" for why, ids in areas.unmatched.items() if set(missing) <= set(ids)
            ]
            named = areas.named(values.isna().to_numpy())
            raise InputError(
                f"The covariate '{name}' is missing for {named}{''.join(causes)}; "
                "fill it in, or leave them out with --drop-incomplete." + areas.why_missing(name)
            )


def model_matrix(terms: str, areas: Joined) -> pd.DataFrame:
    """One row a cell, indexed by id."""
    columns = covariate_columns(terms, areas)
    require_complete(columns, areas)
    matrix = _evaluated(terms, columns, areas)
    for name, values in matrix.items():
        if (undefined := ~np.isfinite(values)).any():
            cause = "; a logarithm needs positive values" if "log" in str(name) else ""
            raise InputError(f"{name} is undefined for {areas.named(undefined.to_numpy())}{cause}.")
    return matrix


def evaluate(expression: str, areas: Joined) -> np.ndarray:
    """Arithmetic on columns, which is missing wherever one of them is."""
    terms = f"0 + I({expression})"
    columns = {name: pd.Series(areas.numbers(name), areas.cell_ids) for name in columns_used(terms)}
    is_missing = np.any([column.isna() for column in columns.values()], axis=0)
    return np.where(is_missing, np.nan, _evaluated(terms, columns, areas).to_numpy()[:, 0])


def _evaluated(terms: str, columns: dict[str, pd.Series], areas: Joined) -> pd.DataFrame:
    bare = {name: x.reset_index(drop=True) for name, x in columns.items()}
    table = pd.DataFrame(bare, range(len(areas.cell_ids)))
    return built_matrix(terms, table, note=areas.note).set_axis(areas.cell_ids)


def built_matrix(
    terms: str,
    table: pd.DataFrame,
    new: pd.DataFrame | None = None,
    note: Callable[..., None] = lambda *notes: None,
) -> pd.DataFrame:
    """For the rows of `table`; or for `new` ones, with the centres, knots and levels of those."""
    read = read_terms(terms, [name for name in table if table[name].dtype != float])
    note(*read.notes)

    def aliased(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(**{alias(name): frame[name] for name in table})

    try:
        with _passing_on(terms, note):
            maker = PandasMaterializer(aliased(table), context=_FUNCTIONS)
            built = maker.get_model_matrix(read.code, na_action="ignore")
            _require_categories(maker)
            values = np.asarray(built, dtype=float)
            if new is not None:
                both = aliased(pd.concat([table, new], ignore_index=True))
                maker = PandasMaterializer(both, context=_FUNCTIONS)
                again = np.asarray(maker.get_model_matrix(built.model_spec), float)
                _require_categories(maker)
    except InputError:
        raise
    except (FormulaicError, ValueError, TypeError, IndexError) as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        reason = first_line(error)
        if re.search(r"[<>=][^()]*[&|]|[&|][^()]*[<>=]", terms):
            reason = "put each comparison in brackets, as in I((x > 1) & (z > 2))"
        raise InputError(f"Cannot evaluate '{terms.strip()}': {reason}.") from error
    if new is not None:
        if not np.allclose(again[: len(table)], values, rtol=1e-9, atol=1e-12):
            raise InputError(
                f"'{terms.strip()}' depends on all the rows at once, so new rows would change its "
                "meaning. Write scale(x) or center(x), or make that column in the table."
            )
        values = again[len(table) :]
    for term, positions in built.model_spec.term_indices.items():
        if not positions:
            note(f"{term} adds nothing, and has no coefficient; has it only one category?")
    # Coefficients are named as the user wrote them.
    labels = list(built.columns)
    for name in table:
        written = f"`{name}`" if f"`{name}`" in terms else name
        labels = [label.replace(f"`{alias(name)}`", written) for label in labels]
    return pd.DataFrame(values, columns=labels)


@contextmanager
def _passing_on(terms: str, note: Callable[..., None]) -> Iterator[None]:
    """What the libraries warn of. A value that is undefined is named later, with its areas."""
    undefined: list[str] = []
    with (
        warnings.catch_warnings(record=True) as heard,
        np.errstate(all="ignore", invalid="call", call=lambda kind, _: undefined.append(kind)),
    ):
        warnings.simplefilter("always")
        for for_programmers in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", for_programmers)
        yield
    for warning in heard:
        if issubclass(warning.category, DataMismatchWarning):
            levels = re.search(r"{(.*?)}", str(warning.message))
            raise InputError(
                "The new rows have a category that the fit has no coefficient for "
                f"({levels[1] if levels else warning.message}). Only (1 | g) predicts new levels."
            )
    note(
        *dict.fromkeys(
            f"In '{terms.strip()}': {str(x.message).splitlines()[0].rstrip('.')}." for x in heard
        )
    )
    if undefined and _COMPARED_RESULT.search(terms):
        note(
            f"Part of '{terms.strip()}' is undefined in some rows, as the logarithm of a negative "
            "number is. A comparison with it counts as false there."
        )


def _require_categories(maker: PandasMaterializer) -> None:
    """A row with no category would be taken as one of the baseline."""
    for name, factor in maker.factor_cache.items():
        if factor.metadata.kind.value == "categorical":
            values = getattr(factor.values, "__wrapped__", factor.values)
            if lacking := int(np.sum(pd.isna(values))):
                raise InputError(f"{name} gives no category in {counted(lacking, 'row')}.")


def require_full_rank(matrix: pd.DataFrame, among: str = "") -> None:
    """Name the first column that the earlier ones already determine."""
    norms = np.linalg.norm(matrix, axis=0)
    if (norms == 0).any():
        raise InputError(f"{listing(matrix.columns[norms == 0])} is zero in every area{among}.")
    triangle = linalg.qr(matrix.to_numpy() / norms, mode="economic")[1]
    redundant = np.flatnonzero(np.abs(np.diag(triangle)) < 1e-6)
    if redundant.size:
        last = redundant[0]
        weights = linalg.solve_triangular(triangle[:last, :last], triangle[:last, last])
        others = matrix.columns[:last][np.abs(weights) > 1e-4]
        raise InputError(
            f"The covariates are collinear{among}: {matrix.columns[last]} is determined by "
            f"{listing(others)}; leave one out."
        )


def latent_matrix(terms: Sequence[str], areas: Joined) -> pd.DataFrame:
    """Covariates of the latent positions, standardised so that their units do not matter."""
    if not terms:
        return pd.DataFrame(index=areas.ids)
    if read_terms(latent_terms(terms, areas)).offsets:
        raise InputError("offset() belongs in the formula, not in --latent.")
    matrix = model_matrix(latent_terms(terms, areas), areas)
    require_full_rank(matrix)
    return standardised(areas.by_area(matrix))


def with_drift(X: pd.DataFrame, areas: Joined) -> pd.DataFrame:
    """With the time as a covariate, unless the formula already follows it."""
    periods = areas.split.periods
    assert periods is not None
    time = periods.times[areas.rows.period]
    time = time - time[~areas.is_forecast].mean()
    return with_line(X, periods.column, time)


def with_line(X: pd.DataFrame, name: str, centred: np.ndarray) -> pd.DataFrame:
    """With this column too, unless the others and a constant already make it."""
    known = np.column_stack([np.ones(len(X)), X / np.maximum(np.linalg.norm(X, axis=0), 1e-300)])
    left = centred - known @ np.linalg.lstsq(known, centred)[0]
    if np.linalg.norm(left) < 1e-5 * np.linalg.norm(centred):
        return X
    return X.assign(**{name: centred})


def standardised(matrix: pd.DataFrame) -> pd.DataFrame:
    """Without the intercept, or any other constant column."""
    matrix = matrix.loc[:, matrix.nunique() > 1]
    return (matrix - matrix.mean()) / matrix.std()


def latent_terms(terms: Sequence[str], areas: Joined) -> str:
    """Each entry is a column's name, or terms as in a formula."""
    return " + ".join(f"`{term}`" if areas.cells(term) else term for term in terms) or "1"
