"""Messages in the panel's words: they name its buttons and fields, not Python's functions."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection
from dataclasses import replace

from jupyter_causal.panels import fields
from jupyter_causal.panels.fields import Field
from jupyter_causal.views.report import Report
from jupyter_causal.views.scene import Scene

_FUNCTIONS = {name: f"“{label}”" for name, label in (fields.METHODS | fields.BUTTONS).items()} | {
    "edge_test": f"a click on an edge under “{fields.SURE}”",
    "pathway_test": f"clicks along a pathway under “{fields.SURE}”",
    "joint_ida": f"the “{fields.EFFECTS}” tab",
    "ordering_set": f"the “{fields.ORDER}” tab",
    "effect_interval": f"clicks on a cause and an effect under “{fields.ORDER}”",
    "read_table": "“How to read the file”",
    "check": "the Data tab",
    "to_frame": "“Table (CSV)”",
}
_PLACES = {
    "variables": "the Variables on the Data tab",
    "instruments": "the Instruments on the Data tab",
    "covariates": "the Covariates on the Data tab",
    **dict.fromkeys(("required", "forbidden", "tiers"), "“What you know”"),
}
_FIELDS = [*fields.PREPARATION, *(field for form in fields.FIELDS.values() for field in form)]
_PHRASES = {
    r"\bn_resamples=([\d,]*\d)": r"\1 resamples",
    r"\bLeave n_resamples out\b": "Choose “Resamples: Adaptive”",
    r"\bn_resamples\b(?!=)": "the number of resamples",
    r"\b([Aa] larger) the number": r"\1 number",
    r"convert them with \.astype\('category'\)": f"use “{fields.AS_CATEGORIES}” on the Data tab",
    r"\bTranspose .+? with \.T, or read its file": "Read the file",
    r"\bConvert it with pandas\.to_numeric, or read": "Read",
    r"\bPass jc\.Covariance\(table, n\) in its place[^.]*": "Load the samples themselves",
    r"keep one of each with \.drop_duplicates\(\)": "keep one of each in the file",
    r"its changes in order of time, with \.diff\(\d*\)\.dropna\(\)": "a file of its changes",
    r", as text or a Categorical,": f", and use “{fields.AS_CATEGORIES}”,",
    r" The line is an example: put in your own question\.": "",
    r"\bSee \.\w+\.": "See the tables below.",
}
# Words of plain English count as functions only when they are written as code.
_PLAIN = "check|stability"
_CODE = re.compile(
    r"""(?P<verb>\b[Pp]ass\ )?(?<![\w'"=-])(?P<option>[a-z_]+)="""
    r"""(?P<value>'[^']*'|"[^"]*"|True|False|None|\d+(?:\.\d+)?|\[[^\]]*\]|\.\.\.)?(?![\w=])"""
    r"""|(?<![\w'"“/-])(?P<prefix>jc\.|%causal\ |\w*\.)?(?P<function>[a-z]+(?:[_-][a-z]+)?)"""
    r"""(?P<call>\((?:[^()]|\([^()]*\))*\))?(?![\w'"=/-])"""
    r"""|(?<!\w)'[^']*'"""
)


def in_panel_words(text: str, names: Collection[str] = ()) -> str:
    """Quoted text, and the user's own `names`, stay as they are."""

    def reworded(found: re.Match[str]) -> str:
        if found["option"] and found["option"] not in names:
            setting = _setting(found["option"], found["value"])
            verb = {"Pass ": "Choose ", "pass ": "choose ", None: ""}[found["verb"]]
            return verb + setting if setting else found[0]
        function = found["function"] or ""
        if found["prefix"] == "%causal ":
            function = function.replace("-", "_")
        if "_" in function and function not in names and (setting := _setting(function, None)):
            return setting
        as_code = found["prefix"] or found["call"] or not re.fullmatch(_PLAIN, function)
        if function not in _FUNCTIONS or function in names or not as_code:
            return found[0]
        arguments = (item for item in _CODE.finditer((found["call"] or "")[1:]) if item["option"])
        settings = " and ".join(map(reworded, arguments))
        return _FUNCTIONS[function] + f" with {settings}" * bool(settings)

    for pattern, words in _PHRASES.items():
        text = re.sub(pattern, words, text)
    return _CODE.sub(reworded, text)


def reworded_report(report: Report, names: Collection[str]) -> Report:
    def words(text: str) -> str:
        return in_panel_words(text, names)

    return replace(
        report,
        headline=words(report.headline),
        remarks=[*map(words, report.remarks)],
        assumptions=[*map(words, report.assumptions)],
        pictures=[
            replace(picture, legend=words(picture.legend))
            if isinstance(picture, Scene)
            else picture
            for picture in report.pictures
        ],
    )


def _setting(option: str, written: str | None) -> str:
    """The field of an option with its value, or "" if the panel has none."""
    if option in _PLACES:
        return _PLACES[option]
    candidates = [field for field in _FIELDS if field.option == option]
    if written in (None, "..."):
        return f"“{candidates[0].label}”" if candidates else ""
    labelled = ((field, _choice(field, written)) for field in candidates)
    return next((f"“{field.label}: {choice}”" for field, choice in labelled if choice), "")


def _choice(field: Field, written: str) -> str:
    try:
        value = ast.literal_eval(written)
    except (SyntaxError, ValueError):
        return ""
    if field.choices is None or field.option in ("control", "groups"):
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    labels = (label for label, own in field.choices.items() if repr(own) == repr(value))
    return next(labels, written * (type(value) in (int, float)))
