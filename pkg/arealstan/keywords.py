"""How a declared option becomes a function's keyword, with its default and its help."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    name: str
    kind: Any
    default: Any
    help: str
    metavar: str | None
    """What stands for the value in --help; None for a switch."""
    heading: str = ""
    """Under which --help lists it."""


def option(default: Any, metavar: str | None, help: str) -> Any:
    return field(default=default, metadata={"help": help, "metavar": metavar})


@dataclass(frozen=True)
class Group:
    heading: ClassVar[str] = ""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """This group's share of a call's keywords."""
        return cls(**{x.name: options[x.name] for x in fields(cls) if x.name in options})


def options_of(*groups: type[Group], but: Collection[str] = (), **defaults: Any) -> list[Option]:
    """The groups' options, less some and with other defaults for some."""
    found = [
        Option(
            x.name,
            x.type if x.default is not None else x.type | None,  # type: ignore[operator]
            x.default,
            **x.metadata,
            heading=group.heading,
        )
        for group in groups
        for x in fields(group)
        if x.name not in but
    ]
    return [replace(x, default=defaults.get(x.name, x.default)) for x in found]


def signature_with(
    function: Callable[..., Any], more: Sequence[inspect.Parameter]
) -> inspect.Signature:
    """The function's signature, with `more` in place of its `**options`."""
    signature = inspect.signature(function)
    own = [x for x in signature.parameters.values() if x.kind is not x.VAR_KEYWORD]
    return signature.replace(parameters=[*own, *more])


def takes(options: Sequence[Option]) -> Callable[[Function], Function]:
    """Give a function's `**options` these names and defaults, in its signature and its help."""

    def decorate(function: Function) -> Function:
        keyword = inspect.Parameter.KEYWORD_ONLY
        signature = signature_with(
            function,
            [
                inspect.Parameter(x.name, keyword, default=x.default, annotation=x.kind)
                for x in options
            ],
        )

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            try:
                bound = signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            bound.apply_defaults()
            return function(*bound.args, **bound.kwargs)

        call.__signature__ = signature  # type: ignore[attr-defined]
        call.__doc__ = _documented(inspect.getdoc(function) or "", options)
        return call  # type: ignore[return-value]

    return decorate


def _documented(docstring: str, options: Sequence[Option]) -> str:
    """The docstring, with a line for each option at the end of its Args."""
    lines = "\n".join(
        textwrap.fill(f"{x.name}: {x.help}", 90, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for x in options
    )
    head, _, rest = docstring.partition("Args:\n")
    own, _, tail = f"\n{rest}".partition("\n\n")
    return f"{head}Args:{own}\n{lines}\n\n{tail}".strip()


def listed(given: Any) -> list[Any]:
    """The values of an option that takes none, one or several."""
    if given is None:
        return []
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
