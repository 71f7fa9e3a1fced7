"""--help with its flags under headings, and those that most people need first."""

from typing import Any

from arealstan.cli.repeats import OneValueEach

_FIRST = ("formula", "out", "data", "id", "family")
_FEW = 20
"""Flags, which need no headings."""


class Sectioned(OneValueEach):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {x: record for x in self.get_params(ctx) if (record := x.get_help_record(ctx))}
        if len(records) <= _FEW:
            super().format_options(ctx, formatter)
            return
        first = [x for name in _FIRST for x in records if x.name == name]
        sections = {"Arguments": [x for x in records if x.param_type_name == "argument"]}
        sections["Start with these"] = first
        rest = [x for x in records if x not in first and x not in sections["Arguments"]]
        for x in sorted(rest, key=lambda x: not getattr(x, "rich_help_panel", None)):
            sections.setdefault(getattr(x, "rich_help_panel", None) or "Others", []).append(x)
        for heading, own in sections.items():
            if own:
                with formatter.section(heading):
                    formatter.write_dl([records[x] for x in own])
