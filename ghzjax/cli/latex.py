"""A table for LaTeX, which needs no package."""

import re

_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "_&%#${}"},
        **{character: f"${character}$" for character in "<>|"},
        "\\": r"\textbackslash{}",
        "^": r"\^{}",
        "~": r"\~{}",
        "[": "{[}",  # after a line break it would open an argument
        "*": "$^*$",
        "±": r"$\pm$",
        "°": r"$^\circ$",
    }
)
_RULE = r"\hline\noalign{\smallskip}"  # with room for an exponent beneath it
_SYMBOL = re.compile(r"[A-Za-z](=[-+.\de]+)?")  # as n, or m=3
_NEGATIVE = re.compile(r"(?<![\w){])-(?=\d)")
_EXPONENT = re.compile(r"(?<=[\d)])e\+?(-?)0*(\d+)\b")


def table(title: str, header: list[str], body: list[list[str]], footer: str) -> str:
    """The title is left as a comment, for a caption of the user's own."""
    lines = [f"% {title}"] if title else []
    alignment = "r" * len(header) if header else "ll"
    lines += [rf"\begin{{tabular}}{{{alignment}}}", _RULE]
    if header:
        lines += [_row([_heading(name) for name in header]), _RULE]
    lines += [_row([_text(entry) for entry in row]) for row in body]
    lines += [r"\hline", r"\end{tabular}"]
    lines += [rf"\par\smallskip{{\footnotesize {_text(note)}\par}}" for note in footer.splitlines()]
    return "\n".join(lines) + "\n"


def _row(entries: list[str]) -> str:
    return " & ".join(entries) + r" \\"


def _heading(name: str) -> str:
    if name == "n=inf":
        return r"$n=\infty$"
    if _SYMBOL.fullmatch(name):
        return "$" + _EXPONENT.sub(r"\\times10^{\1\2}", name) + "$"
    return _text(name)


def _text(text: str) -> str:
    if text == "inf":
        return r"$\infty$"
    escaped = _EXPONENT.sub(r"${}\\times10^{\1\2}$", text.translate(_ESCAPES))
    return _NEGATIVE.sub("$-$", escaped)
