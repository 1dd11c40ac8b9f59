"""Help text, generated from the same commands that the parser uses."""

from __future__ import annotations

import textwrap

from jupyter_causal.magics.commands import SUBCOMMANDS, Argument, Command, command

_OVERVIEW = """\
%causal SUBCOMMAND ARGUMENTS [--option VALUE ...]

{table}

Examples:
  fit = %causal peel df --instruments "snp*"
  %causal edge-test fit APP -> GSK3B, "p44/42" -> PKA
  %causal pc "my data.csv" --alpha {{alpha}}
  %causal check-graph {{folder}}/data.csv {{folder}}/my.dot

Data is a variable or a path. Quote names that have spaces; put Python in {{braces}}.
%causal SUBCOMMAND? or --help lists its options. %config CausalMagics sets defaults."""

_PLACEHOLDERS = {
    "objects": "RESULT ...",
    "pairs": "A -> B, ...",
    "chain": "A -> B -> ...",
    "groups": "A B, C ...",
    "mapping": "NAME=VALUE ...",
}


def overview() -> str:
    rows = [f"  {name:<19}{command(name).summary}" for name in SUBCOMMANDS]
    return _OVERVIEW.format(table="\n".join(rows))


def usage(chosen: Command) -> str:
    words, lines = [], []
    for argument in chosen.arguments.values():
        if argument.positional:
            word = argument.name.upper()
            words.append(word if argument.required else f"[{word}]")
        lines.append(f"  {_signature(argument)}")
        if argument.summary:
            lines += textwrap.wrap(
                argument.summary, 96, initial_indent=" " * 6, subsequent_indent=" " * 6
            )
    if chosen.passes_on:
        lines.append(f"  Any option of the method: see %causal {chosen.name} DATA METHOD --help.")
    return "\n".join([f"%causal {chosen.name} {' '.join(words)}", "", chosen.summary, "", *lines])


def _signature(argument: Argument) -> str:
    value = _PLACEHOLDERS.get(argument.shape, "VALUE ..." if argument.shape == "list" else "VALUE")
    if argument.choices:
        others = argument.shape == "mapping" or bool(argument.types & {"int", "float"})
        value = "|".join([*argument.choices, *[value] * others])
    if argument.types == {"bool"}:
        value = ""
    if argument.name == "progress":
        return "--progress, --no-progress"
    shown = not argument.required and argument.default not in (None, (), False)
    if isinstance(argument.default, int) and not isinstance(argument.default, bool):
        shown = True
    return f"{argument.flag} {value}".strip() + f"  (default: {argument.default})" * shown
