"""A line to a call of a public function."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.magics.commands import Argument, Command, command, command_of
from jupyter_causal.magics.tokens import Token, as_written, tokenize
from jupyter_causal.magics.values import Scope, value_of


@dataclass(frozen=True)
class Call:
    command: Command
    values: dict[str, Any]

    def run(self, defaults: Mapping[str, Any]) -> Any:
        arguments = self.command.arguments
        values = {
            name: value
            for name, value in defaults.items()
            # In joint-ida the option starts a second analysis, which a default must not do.
            if name in arguments and (self.command.name, name) != ("joint-ida", "n_resamples")
        } | self.values
        several = [values.pop(a.name) for a in arguments.values() if a.shape == "objects"]
        if isinstance(values.get("fit"), str | os.PathLike):
            values["fit"] = command("load").function(values["fit"])
        return self.command.function(*(item for items in several for item in items), **values)


def parse(line: str, namespace: Mapping[str, Any]) -> Call:
    tokens = tokenize(line)
    chosen = command_of(tokens)
    loose, given = _split(chosen, tokens[1:])
    given = _positional(chosen, loose, given) | given
    scope, values = Scope(namespace), {}
    for name, argument in chosen.arguments.items():
        if name in given:
            values[name] = value_of(argument, given[name], scope)
            if name in ("data", "fit"):
                scope = Scope(namespace, values[name])
        elif argument.required:
            raise InputError(f"{chosen.name} needs {name}. See %causal {chosen.name} --help.")
    return Call(chosen, values)


def with_options(line: str, options: Mapping[str, Any]) -> str:
    """The whole magic for a line with these options in place of its own, or "" if it takes none."""
    from jupyter_causal.basics.syntax import Code, magic_line

    written = as_written(line)
    tokens = [token for token, _ in written]
    chosen = command_of(tokens)
    if not options.keys() <= chosen.arguments.keys():
        return ""
    loose, given = _split(chosen, tokens[1:])
    given = _positional(chosen, loose, given) | given
    # Later arguments would move up into the place of one that was given without its name.
    if any(token is own for name in options for own in given.get(name, ()) for token in loose):
        return ""
    dropped = {id(token) for name in options for token in given.get(name, ())}
    dropped |= {
        id(t) for t in tokens if t.kind == "option" and _option(chosen, t.text)[0].name in options
    }
    kept = "".join(text for token, text in written if id(token) not in dropped).strip()
    values = {name: Code("None") if value is None else value for name, value in options.items()}
    return magic_line("", **values).replace("%causal ", f"%causal {kept}", 1)


def _split(chosen: Command, tokens: list[Token]) -> tuple[list[Token], dict[str, list[Token]]]:
    """The tokens that follow no option, and those of each option."""
    loose: list[Token] = []
    given: dict[str, list[Token]] = {}
    current, argument = loose, None
    for token in tokens:
        if token.kind == "option":
            argument, negated = _option(chosen, token.text)
            if argument.name in given:
                raise InputError(f"{argument.flag} is given twice.")
            current = given[argument.name] = [Token("word", "false")] * negated
        elif argument and argument.shape in ("one", "object") and current:
            loose.append(token)
        else:
            current.append(token)
    return loose, given


def _option(chosen: Command, written: str) -> tuple[Argument, bool]:
    name = written.replace("-", "_")
    if name in chosen.arguments:
        return chosen.arguments[name], False
    switch = chosen.arguments.get(name.removeprefix("no_"))
    if switch and switch.types & {"bool", "ProgressOption"}:
        return switch, True
    flags = [argument.flag for argument in chosen.arguments.values()]
    hint = nearest(f"--{written}", flags) or f" See %causal {chosen.name} --help."
    if chosen.passes_on:
        hint += f" For its options, name a method: {listed(chosen.arguments['method'].choices)}."
    raise InputError(f"{chosen.name} has no option --{written}.{hint}")


def _positional(
    chosen: Command, loose: list[Token], given: dict[str, list[Token]]
) -> dict[str, list[Token]]:
    """Deal the loose tokens out: one to each argument, and what is over to the first list."""
    waiting = [a for a in chosen.arguments.values() if a.positional and a.name not in given]
    dealt = {}
    for index, argument in enumerate(waiting):
        # The separator in `effect-interval df A -> B` only reads well.
        if index and loose and loose[0].kind in ("->", ","):
            loose = loose[1:]
        count = 1
        if argument.shape not in ("one", "object"):
            count = max(1, len(loose) - sum(later.required for later in waiting[index + 1 :]))
        signs = [at for at, token in enumerate(loose) if token.kind == "="]
        if signs and any(later.shape == "mapping" for later in waiting[index + 1 :]):
            count = min(count, max(1, signs[0] - 1))
        if loose:
            dealt[argument.name], loose = loose[:count], loose[count:]
    if loose:
        hint = nearest(loose[0].text, [argument.flag for argument in chosen.arguments.values()])
        raise InputError(
            f"{chosen.name} did not expect {loose[0].text!r}."
            + (hint or " Quote a name or a path that has spaces or commas.")
        )
    return dealt
