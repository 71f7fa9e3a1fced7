"""A Stan program with its includes written in, and the way back to the user's lines."""

import re
from dataclasses import dataclass
from pathlib import Path

from arealstan.errors import InputError, StanError

_INCLUDE = re.compile(r"""^\s*#include\s+(?:"([^"]+)"|'([^']+)'|<([^>]+)>|(\S+))""")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_LOCATION = re.compile(
    r"'[^'\n]*', line (\d+)(?:, column (\d+))?(?: to (?:line \d+, )?column \d+)?"
)


def stan_folder() -> Path:
    """The shipped programs: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "stan"
    return installed if installed.is_dir() else package.parents[1] / "stan"


def tuned_folder() -> Path:
    return stan_folder() / "tuned"


@dataclass(frozen=True)
class Program:
    name: str
    source: str
    origins: tuple[tuple[Path, int], ...]
    """The file and line that each line of `source` came from."""

    @classmethod
    def tuned(cls, name: str) -> "Program":
        return cls.read(tuned_folder() / f"{name}.stan")

    @classmethod
    def from_source(cls, name: str, source: str) -> "Program":
        lines = range(1, len(source.splitlines()) + 1)
        return cls(name, source, tuple((Path(f"{name}.stan"), number) for number in lines))

    @classmethod
    def read(cls, path: Path) -> "Program":
        """Includes are looked for beside `path`, then among the shipped files."""
        if not path.is_file():
            raise InputError(f"There is no Stan file at {path}.")
        lines = _expand(path, (path.parent, tuned_folder()), ())
        source = "".join(f"{text}\n" for text, _, _ in lines)
        return cls(path.stem, source, tuple((file, number) for _, file, number in lines))

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(file for file, _ in self.origins))

    @property
    def data_names(self) -> list[str]:
        """The variables that the data block declares."""
        code = _COMMENT.sub("", self.source)
        block = re.search(r"(?:\A|\})\s*data\s*\{(.*?)\}", code, re.DOTALL)
        if block is None:
            return []
        declarations = re.sub(r"<[^;]*?>", " ", block.group(1))
        while (shorter := re.sub(r"\[[^\[\]]*\]|\([^()]*\)", " ", declarations)) != declarations:
            declarations = shorter
        return re.findall(r"(\w+)\s*[,;]", declarations)

    def failure(self, action: str, message: str) -> StanError:
        """Stan's own complaint, pointing at the file and line that the user sees."""
        quoted: list[str] = []

        def relocate(match: re.Match[str]) -> str:
            index = min(int(match.group(1)), len(self.origins)) - 1
            file, number = self.origins[index]
            quoted.append(f"\n  {number} | {self.source.splitlines()[index].strip()}")
            return f"{file}, line {number}"

        # Stan's excerpt is numbered by the lines of the flattened program.
        bare = re.sub(r"\n\s*-{10,}.*?-{10,}\s*\n", " ", message, flags=re.DOTALL)
        text = _LOCATION.sub(relocate, bare).strip()
        return StanError(f"Could not {action} {self.name}.stan: {text}{''.join(quoted[:1])}")


def _expand(
    path: Path, folders: tuple[Path, ...], including: tuple[Path, ...]
) -> list[tuple[str, Path, int]]:
    if path in including:
        raise InputError(f"{path} includes itself.")
    lines = []
    in_comment = False
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    for number, line in enumerate(text.splitlines(), start=1):
        match = None if in_comment else _INCLUDE.match(line)
        if match is None:
            for mark in re.findall(r"/\*|\*/|//", line):
                if mark == "//" and not in_comment:
                    break
                in_comment = {"/*": True, "*/": False}.get(mark, in_comment)
            lines.append((line, path, number))
            continue
        name = next(group for group in match.groups() if group)
        found = next((folder / name for folder in folders if (folder / name).is_file()), None)
        if found is None:
            raise InputError(f"{path}, line {number}, includes {name}, which does not exist.")
        lines.append((f"// {name}", path, number))
        lines += _expand(found, folders, (*including, path))
    return lines
