"""One whole program from the fragments in stan/parts/. docs/architecture.md has their format."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta

from arealstan.errors import StanError
from arealstan.programs import syntax
from arealstan.programs.flow import Flow, with_prefix
from arealstan.programs.program import IDENTITY, Program, parts_folder
from arealstan.programs.recipe import Recipe
from arealstan.terms.base.term import Fragment

_MARK = "//:"
_EXPORTS = ("density", "reads", "covariance", "covariance_reads", "effect_density")
"""What a fragment may set for those after it."""
_COMMENT_COLUMN, _WIDTH = 50, 100
_NOT_THE_MODEL = ("left out", "before the score", "score", "outputs")
_SLICED = ("N", "P", "X", "beta", "eta", "mu", "observed", "gap", "spread", "log_lik")
_COMMON = ("A", "p", "alpha", "node1", "node2", "member", "mean_share", "component_size")
"""What one of several responses has its own share of; and what it has with the others."""
_INSTEAD = "instead of "
"""Such a section replaces what earlier fragments put in that slot."""
_EMPTY = "\0"
"""Stands on the line of a slot that nothing fills."""


@dataclass
class Part:
    """A fragment with its blanks filled."""

    file: str
    files: list[str]
    """Its own, and those that it includes."""
    needs: list[str] = field(default_factory=list)
    gives: list[str] = field(default_factory=list)
    sections: list[tuple[str, list[str]]] = field(default_factory=list)
    exports: dict[str, Any] = field(default_factory=dict)


@cache
def _templates(folder: Path) -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        line_statement_prefix="//%",
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters["split"] = str.split
    return pages


@cache
def _included(folder: Path, file: str) -> list[str]:
    tree = _templates(folder).parse((folder / file).read_text(encoding="utf-8-sig"))
    return [name for name in meta.find_referenced_templates(tree) if name]


def _render(fragment: Fragment, context: Mapping[str, Any]) -> Part:
    try:
        template = _templates(parts_folder()).get_template(f"{fragment.file}.stan")
        module = template.make_module({**context, **fragment.settings})
    except jinja2.TemplateError as error:
        raise StanError(f"The fragment {fragment.file}.stan cannot be used ({error!r}).") from error
    exports = {name: x for name, x in vars(module).items() if name in _EXPORTS}
    file = f"{fragment.file}.stan"
    part = Part(fragment.file, [file, *_included(parts_folder(), file)], exports=exports)
    for line in str(module).splitlines():
        kind, _, rest = line.removeprefix(_MARK).strip().partition(" ")
        if line.startswith(_MARK) and kind in ("needs", "gives"):
            getattr(part, kind).extend(rest.split())
        elif line.startswith(_MARK):
            part.sections.append((f"{kind} {rest}".strip(), []))
        elif part.sections:
            part.sections[-1][1].append(line)
    return part


def _context(recipe: Recipe, tuned: bool) -> dict[str, Any]:
    """The blanks that any fragment may use."""
    area, family, pooled = recipe.area, recipe.family, recipe.pooled
    has_terms = any(x.others for x in (recipe, *recipe.parts))
    has_eta = bool(has_terms or recipe.over_layers or area.learns_neighbours)
    eta, linked = "eta" if has_eta else "X * beta", bool(family.link)
    se = "left_se" if pooled else "guess_se" if linked else "se"
    guide = "unit left" if pooled else "guess"
    of_logs = "rates" if family.is_count else "means"
    means = {"log": of_logs, "logit": "proportions"}.get(family.link or "", "area means")
    return {
        **recipe.layers,
        "separable": recipe.over_layers is not None,
        "pooled": pooled,
        "many_rows": recipe.many_rows,
        "overlap": recipe.overlap,
        "smoothed": recipe.smoothed,
        "tuned": tuned,
        "textbook": recipe.textbook,
        "terms": has_terms,
        "responses": len(recipe.parts),
        "priors": recipe.priors,
        "integrated": (area.has_effect and not pooled) or recipe.own_interaction,
        "published": area.is_as_published,
        "slope_field": area.slope_field,
        "link": family.link,
        "linked": linked,
        "normal": family.is_normal,
        "row": "record" if recipe.records else "cell" if recipe.many_rows else "area",
        "weighted": recipe.weighted,
        "A": "A" if recipe.many_rows else "N",
        "eta": eta,
        "regression": "eta" if has_terms else "X beta",
        "se": se,
        "left": "left" if pooled else f"guess - {eta}",
        "guide": f"N {f'{guide} {se}' * (not recipe.textbook)} {'eta' if has_eta else 'X beta'}",
        "of_row": "[unit]" * pooled,
        "means": means,
        "meaning": {"log": f"log {means}", "logit": "log odds"}.get(family.link or "", means),
        "scale_data": "" if linked else "y_scale",
        "scaled": lambda times: str(times) if linked else f"{times} * y_scale".removeprefix("1 * "),
    }


def parts_of(recipe: Recipe, tuned: bool = False) -> list[Part]:
    """In order. A shared fragment comes before the first that needs it."""
    context, own_families = _context(recipe, tuned), recipe.has_families
    fragments = [Fragment("regression"), *[_family(recipe)] * (not own_families)]
    fragments += [Fragment("weights")] * recipe.weighted + [recipe.area.own_fragment()]
    fragments += [*filter(None, [recipe.responses, recipe.over_layers]), *recipe.others]
    fragments += [Fragment("score")] * (not (recipe.overlap or recipe.textbook or own_families))
    chosen = _rendered(fragments, context, recipe)
    for number, alone in enumerate(recipe.parts, 1):
        chosen += _of_response(alone, f"y{number}_", context, own_families)
    return _with_shared(chosen, context)


def _family(recipe: Recipe) -> Fragment:
    return Fragment(f"families/{recipe.family.name}")


def _rendered(fragments: list[Fragment], context: dict[str, Any], recipe: Recipe) -> list[Part]:
    """The context gains what each sets for those after it."""
    chosen = []
    for fragment in fragments:
        chosen.append(_render(fragment, context))
        context |= chosen[-1].exports
        if recipe.pooled:  # the area's own effect is then no row's to integrate out
            context.pop("effect_density", None)
    return chosen


def _with_shared(
    chosen: list[Part], context: Mapping[str, Any], outside: Iterable[str] = ()
) -> list[Part]:
    files = sorted((parts_folder() / "shared").glob("*.stan"))
    shared = [_render(Fragment(f"shared/{file.stem}"), context) for file in files]
    given, ordered = {*outside, *(name for part in chosen for name in part.gives)}, []

    needed = {name for part in chosen for name in part.needs}

    def merit(part: Part) -> tuple[int, int]:
        """It gives the most that is needed, and the least else."""
        return len(needed.intersection(part.gives)), -len(part.gives)

    def add(part: Part) -> None:
        for name in (x for x in part.needs if x not in given):
            able = [x for x in shared if name in x.gives]
            if (source := max(able, key=merit, default=None)) is None:
                raise StanError(f"The fragment {part.file}.stan needs {name}, and none gives it.")
            given.update(source.gives)
            add(source)
        ordered.append(part)

    for part in chosen:
        add(part)
    return ordered


def _of_response(alone: Recipe, tag: str, whole: Mapping[str, Any], has_family: bool) -> list[Part]:
    """One response's terms, and perhaps its family, in a scope of their own.

    They are the fragments that it would have alone. Each name that they declare takes the tag.
    """
    fragments = [*alone.others, *[_family(alone), Fragment("score")] * has_family]
    if not fragments:
        return []
    context = _context(alone, False) | {"periods": False, "eta": "eta"}
    context |= {name: whole[name] for name in ("integrated", "pooled", "many_rows", "A", "row")}
    inside = _with_shared(_rendered(fragments, context, alone), context, (*_SLICED, *_COMMON))
    needed = {name for part in inside for name in part.needs}
    names = {*_SLICED, *(name for part in inside for name in _declared(part))}
    for part in inside:
        part.needs, part.gives = [x for x in part.needs if x in _COMMON], []
        part.sections = [
            (title.replace("prior ", f"prior {tag}"), [_tagged(line, names, tag) for line in lines])
            for title, lines in part.sections
            if title != "about"
        ]
    ends = (Fragment("response", {"tag": tag, "needed": needed, "opens": x}) for x in (True, False))
    opening, closing = (_render(x, whole) for x in ends)
    return [opening, *inside, closing]


def _declared(part: Part) -> Iterator[str]:
    """Its variables and functions; and those as `~` calls them."""
    for title, lines in part.sections:
        code = syntax.without_comments("\n".join(lines))
        if title == "functions":
            names = syntax.functions(code)
            yield from (f"{y}(" for x in names for y in (x, re.sub("_lp[dm]f$", "", x)))
        else:
            yield from syntax.declarations(code)


def _tagged(line: str, names: set[str], tag: str) -> str:
    """A comment keeps its words, unless it is an equation."""
    code, mark, comment = line.partition("// ")
    if not code and comment.startswith("  "):
        return f"//   {tag[:-1]}: {comment.lstrip()}"
    return with_prefix(code, names, tag) + mark + comment


def _slots(parts: Iterable[Part], recipe: Recipe) -> dict[str, list[str]]:
    """A section such as "prior sigma" goes among the priors, unless the user chose another."""
    slots: dict[str, list[str]] = defaultdict(list)
    for title, lines in (section for part in parts for section in part.sections):
        if recipe.textbook and title in _NOT_THE_MODEL:
            continue
        if title.startswith(_INSTEAD):
            slots[title.removeprefix(_INSTEAD)] = list(lines)
            continue
        before, is_prior, name = title.partition("prior ")
        if is_prior:
            title = f"{before}priors"
            variable = next((x for x in recipe.priors if name in (x, _inner(x))), None)
            if variable is not None:
                penalised = recipe.area.penalised_priors.get(name, "")
                lines = recipe.priors[variable].stan_statement(variable, penalised).splitlines()
        slots[title] += lines
    return slots


def jacobians(recipe: Recipe) -> set[str]:
    """The keys of the statements that only undo the sampler's units."""
    lines = "\n".join(_slots(parts_of(recipe), recipe)["jacobians"])
    return {x.key for x in Flow(f"model {{{lines}\n}}").statements}


def _inner(variable: str) -> str:
    return variable.removeprefix("to_vector(").removesuffix(")")


def identity(recipe: Recipe) -> dict[str, Any]:
    found: dict[str, Any] = {"model": recipe.area.name, "family": recipe.family.name}
    if recipe.area.has_latent_space:
        found["positions"] = "fixed" if recipe.area.fixes_positions else "free"
    called = [x.settings["label"] for x in recipe.others if "label" in x.settings]
    files = [x.file.partition("/")[2] for x in recipe.others if "label" in x.settings]
    if (
        terms := [word for word in recipe.words if word not in (recipe.family.name, *files)]
        + called
    ):
        found["terms"] = terms
    if recipe.textbook:
        found["textbook"] = True
    if recipe.priors:
        found["priors"] = {name: str(prior) for name, prior in recipe.priors.items()}
    return found


def assemble(recipe: Recipe, tuned: bool = False) -> Program:
    """`tuned` is a quicker form of a program over time, with the same posterior."""
    slots = _slots(parts_of(recipe, tuned), recipe)
    used: set[str] = set()

    def slot(*names: str) -> str:
        used.update(names)
        return "\n".join(line for name in names for line in slots.get(name, ()))

    frame = _templates(parts_folder()).get_template("program.stan")
    text = frame.render(
        slot=lambda *names: slot(*names) or _EMPTY,
        has=slot,
        identity=f"{IDENTITY} {json.dumps(identity(recipe))}",
    )
    if unknown := set(slots) - used:
        raise StanError(
            f"A fragment has a section '{min(unknown)}', and program.stan has no such slot."
        )
    source = "".join(f"{line}\n" for line in _tidied(text.splitlines()))
    return Program.from_source(recipe.name + "_tuned" * tuned, source)


def _tidied(lines: list[str]) -> Iterator[str]:
    """With no empty block or long line, and with the equations and the comments lined up."""
    lines = [line for line in lines if _EMPTY not in line]
    equations = {x: found for x in lines if (found := re.match(r"//   (\S.*?) +([=~] .*)", x))}
    width = max(len(found[1]) for found in equations.values())
    for before, line, after in zip(["", *lines], lines, [*lines[1:], ""], strict=False):
        if (line.endswith("{") and after == "}") or (before.endswith("{") and line == "}"):
            continue
        if line in equations:
            yield f"//   {equations[line][1]:{width}} {equations[line][2]}"
        elif beside := re.match(r"( +[^ /].*[;{]) +(// .*)", line):
            yield f"{beside[1]:{_COMMENT_COLUMN - 1}} {beside[2]}"
        elif len(line) > _WIDTH and (loop := re.match(r"( +)(for \([^()]*\)) (.*;)$", line)):
            yield from (f"{loop[1]}{loop[2]} {{", f"{loop[1]}  {loop[3]}", f"{loop[1]}}}")
        else:
            yield line
