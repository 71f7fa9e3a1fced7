"""Whether a program is a shipped one, and whether the shipped files are as they were shipped.

`python -m arealstan.programs.provenance` writes the whole programs at the top of stan/ from their
fragments, and records all those files as shipped.
"""

import hashlib
import json
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path

from arealstan.programs import syntax
from arealstan.programs.assembly import assemble, parts_of
from arealstan.programs.program import Program, parts_folder, stan_folder
from arealstan.programs.recipe import Recipe, named_recipes
from arealstan.programs.shipped import names_in

_RELEASED_SCALARS = (
    *("sigma", "sigma_mu", "sigma_eps", "sigma_y", "alpha", "gamma", "kappa", "phi", "delta"),
    *("rho", "sigma_slope", "common", "lasting", "rho_time", "sigma_trend"),
)
"""Their priors do not count in `digest`. The released digests depend on this list."""
_RELEASED, _SHIPPED = "released.txt", "shipped.json"


def digest(source: str, hyperparameters: Collection[str] = ()) -> str:
    """Of all that a program's outputs could fall out of step with: not comments, nor priors."""
    blocks, free = syntax.blocks(source), {*_RELEASED_SCALARS, *hyperparameters}
    model = syntax.statements(blocks.get("model", ""))
    blocks["model"] = ";".join(x for x in model if syntax.subject(x) not in free)
    code = "".join("".join(f"{name}{{{body}}}" for name, body in blocks.items()).split())
    return hashlib.sha256(code.encode()).hexdigest()[:12]


@cache
def _released() -> frozenset[str]:
    lines = (stan_folder() / _RELEASED).read_text(encoding="utf-8").splitlines()
    return frozenset(word for line in lines if not line.startswith("#") for word in line.split())


def was_released(source: str) -> bool:
    """Whether it is a tuned program, or any that a release before format 6 shipped."""
    whole = hashlib.sha256(source.encode()).hexdigest()[:12]
    return digest(source) in _released() or whole in _released()


def is_shipped(program: Program, recipe: Recipe, hyperparameters: Collection[str]) -> bool:
    """Whether it is the recipe's program or a released one, but for its priors."""
    if was_released(program.source):
        return True
    forms = [False] + [True] * (recipe.layers["periods"] or recipe.responses is not None)
    own = {digest(assemble(recipe, tuned).source, hyperparameters) for tuned in forms}
    return digest(program.source, hyperparameters) in own and not edited_fragments(recipe)


def _file_digest(file: Path) -> str:
    """Fragments keep their structure in comments, so only white space does not count."""
    text = file.read_text(encoding="utf-8-sig", errors="replace")
    return hashlib.sha256("".join(text.split()).encode()).hexdigest()[:12]


def _edited(files: Iterable[Path]) -> list[Path]:
    """A new file, such as a new family's, is its own original."""
    folder = parts_folder().parent
    shipped = json.loads((folder / _SHIPPED).read_text(encoding="utf-8"))
    known = {file: shipped.get(file.relative_to(folder).as_posix()) for file in files}
    return [file for file, was in known.items() if was and was != _file_digest(file)]


def edited_fragments(recipe: Recipe) -> list[Path]:
    files = [file for part in parts_of(recipe) for file in part.files]
    return _edited(parts_folder() / file for file in dict.fromkeys(["program.stan", *files]))


def edited_whole_file(recipe: Recipe) -> Path | None:
    """The file at the top of stan/ that this recipe's model starts from, if it has been edited."""
    stem = recipe.area.stem()
    names = [recipe.name, f"{stem}_time" * recipe.layers["periods"], stem, recipe.area.name]
    folder = parts_folder().parent
    files = (folder / f"{name}.stan" for name in names if name in names_in(folder))
    return next(iter(_edited(files)), None)


def write_whole_files() -> None:
    for name in names_in(stan_folder()):
        source = assemble(named_recipes()[name]).source
        (stan_folder() / f"{name}.stan").write_bytes(source.encode())
    files = sorted([*stan_folder().glob("*.stan"), *parts_folder().rglob("*.stan")])
    digests = {file.relative_to(stan_folder()).as_posix(): _file_digest(file) for file in files}
    (stan_folder() / _SHIPPED).write_bytes(json.dumps(digests, indent=0).encode() + b"\n")


if __name__ == "__main__":
    write_whole_files()
