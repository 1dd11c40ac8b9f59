"""The magic itself."""

from __future__ import annotations

import re
import sys
import warnings
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import traitlets
from IPython.core import magic
from IPython.core.error import UsageError
from IPython.display import display

from jupyter_causal.basics.errors import CausalWarning, InputError
from jupyter_causal.magics import help
from jupyter_causal.magics.commands import command_of
from jupyter_causal.magics.completion import matcher_for
from jupyter_causal.magics.parser import parse, with_options
from jupyter_causal.magics.tokens import Token, tokenize

_STATEMENT = re.compile(r"\s*(?:(?P<name>[^\W\d]\w*)\s*=\s*)?(?:%causal\s+)?(?P<line>.*)")
_ASKING = re.compile(r"(\s*)(?:[^\W\d]\w*\s*=\s*)?%causal\s+([\w-]+)\s*\?\??\s*")
_ENDS_IN_A_GLOB = re.compile(r"\s*(?:[^\W\d]\w*\s*=\s*)?%causal\s.*\?\s*")


def _default(kind: Any, option: str) -> Any:
    text = f"The default of --{option} for every subcommand that has it; None for each one's own."
    return kind(default_value=None, allow_none=True, help=text).tag(config=True)


@magic.magics_class
class CausalMagics(magic.Magics):
    """Set a default with, for instance, ``%config CausalMagics.seed = 1``."""

    alpha = _default(traitlets.Float, "alpha")
    missing = _default(traitlets.Unicode, "missing")
    n_jobs = _default(traitlets.Int, "n-jobs")
    n_resamples = _default(traitlets.Int, "n-resamples")
    progress = _default(traitlets.Bool, "progress")
    seed = _default(traitlets.Int, "seed")

    def __init__(self, shell: Any) -> None:
        super().__init__(shell)
        self._variables = shell.user_ns
        self._pending: list[str] = []
        shell.events.register("post_run_cell", self._print_warnings)

    @magic.no_var_expand
    @magic.needs_local_scope
    @magic.line_cell_magic
    def causal(self, line: str, cell: str | None = None, local_ns: Any = None) -> Any:
        """Run an analysis of jupyter_causal and return its result. Alone, it prints help.

        As %%causal, each line of the cell is one analysis, with an optional `name =` before it.
        """
        namespace = ChainMap(local_ns or {}, self._variables)
        if cell is None:
            return self._run(line, namespace)
        result = None
        for number, text in enumerate([line, *cell.splitlines()], 1):
            statement = _STATEMENT.match(text)
            if statement and statement["line"].strip() and not statement["line"].startswith("#"):
                if result is not None:
                    display(result)
                result = self._run(statement["line"], namespace, f"line {number}: ")
                if statement["name"]:
                    self._variables[statement["name"]], result = result, None
        return result

    def _run(self, line: str, namespace: Mapping[str, Any], place: str = "") -> Any:
        settings = {name: getattr(self, name) for name in self.class_own_traits(config=True)}
        try:
            if text := _help_for(line):
                return print(text)
            call = parse(line, namespace)
            with self._deferring_warnings():
                result = call.run(
                    {key: value for key, value in settings.items() if value is not None}
                )
            _offer_remedies(result, line)
            return result
        except InputError as error:
            raise UsageError(place + " ".join(str(error).splitlines())) from None
        except KeyboardInterrupt:
            raise _interrupt() from None

    @contextmanager
    def _deferring_warnings(self) -> Iterator[None]:
        """Hold back the text of our warnings, which a displayed result would show a second time."""
        usual = warnings.formatwarning

        def hold(message: Any, category: Any, *place: Any, **more: Any) -> str:
            if category is not CausalWarning:
                return usual(message, category, *place, **more)
            self._pending.append(str(message))
            return ""

        warnings.formatwarning = hold
        try:
            yield
        finally:
            warnings.formatwarning = usual

    def _print_warnings(self, outcome: Any) -> None:
        pending, self._pending = self._pending, []
        shown = getattr(getattr(outcome, "result", None), "warnings", ()) if pending else ()
        for message in dict.fromkeys(pending):
            if not (isinstance(shown, tuple) and message in shown):
                print(f"Warning: {message}", file=sys.stderr)


def _offer_remedies(result: Any, line: str) -> None:
    """Let the result's display write this line again with the options of a remedy."""
    if any(note.remedy for note in getattr(result, "notes", ())):
        from jupyter_causal.views.display import LINES

        LINES[result] = partial(with_options, line)


def _interrupt() -> KeyboardInterrupt:
    """It still stops Run All, and IPython shows one line in place of the traceback."""
    error = KeyboardInterrupt()
    error._render_traceback_ = lambda: ["KeyboardInterrupt: the analysis was stopped."]  # type: ignore[attr-defined]
    return error


def _help_for(line: str) -> str:
    tokens = tokenize(re.sub(r"^([\w-]+)\s*\?\??\s*$", r"\1 --help", line))
    rest = [
        token for token in tokens if token not in (Token("option", "help"), Token("word", "-h"))
    ]
    if rest and rest[0] == Token("word", "help"):
        rest = rest[1:]
    if not rest:
        return help.overview()
    return help.usage(command_of(rest)) if len(rest) < len(tokens) else ""


def _question_marks(lines: list[str]) -> list[str]:
    """IPython takes any line that ends in "?" as a question about its last word.

    After a subcommand it asks for that one's help, and elsewhere it belongs to a glob.
    """

    def rewritten(line: str) -> str:
        if asking := _ASKING.fullmatch(line):
            return f"{asking[1]}%causal {asking[2]} --help\n"
        return f"{line.rstrip()} #\n" if _ENDS_IN_A_GLOB.fullmatch(line) else line

    return [*map(rewritten, lines)]


def register(shell: Any) -> None:
    shell.register_magics(CausalMagics(shell))
    if _question_marks not in shell.input_transformers_cleanup:
        shell.input_transformers_cleanup.append(_question_marks)
    if hasattr(shell, "Completer"):
        matchers = shell.Completer.custom_matchers
        matchers[:] = [
            m for m in matchers if getattr(m, "matcher_identifier", "") != "jupyter_causal"
        ]
        matchers.append(matcher_for(shell.user_ns))
