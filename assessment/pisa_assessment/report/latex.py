"""Tables for pdflatex, in which text stays text. They need no package."""

import re
import unicodedata
from collections.abc import Sequence

_SPECIAL = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",
    "*": "{*}",
    "ε": r"$\varepsilon$",
    "−": "$-$",
    "≈": r"$\approx$",
    **{character: "\\" + character for character in "&%$#_{}"},
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho"
_GREEK += " varsigma sigma tau upsilon phi chi psi omega"
_LETTERS = {chr(0x3B1 + k): name for k, name in enumerate(_GREEK.split()) if name != "-"}
_LETTERS |= {letter.upper(): _LETTERS[letter].title() for letter in "γδθλξπσφψω"}
_KNOWN = re.compile("[ -~ßæøœłÆØŒŁµ°±×–—‘’“”…]|[A-Za-z][\u0300-\u0303\u0308\u030a\u030c\u0327]")
#: Shows the tables of a report as a paper would.
DOCUMENT = r"""\documentclass{article}
\usepackage{graphicx}
\begin{document}
\input{medians}
\input{means}
\end{document}
"""


def escape(text: str) -> str:
    """A character that pdflatex has no glyph for is given by its code."""

    def one(character: str) -> str:
        if character in _SPECIAL:
            return _SPECIAL[character]
        if character in _LETTERS:
            return f"$\\{_LETTERS[character]}$"
        if character.isspace():
            return " "
        is_known = character < "\u0180" or character > "\u2000"
        if is_known and _KNOWN.fullmatch(unicodedata.normalize("NFD", character)):
            return character
        return f"(U+{ord(character):04X})"

    return "".join(map(one, unicodedata.normalize("NFC", text))).replace("--", "-{}-")


def tabular(columns: str, *parts: Sequence[Sequence[str]]) -> str:
    """Groups of rows between rules; the cells are LaTeX already."""
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline"]
    for rows in filter(None, parts):
        lines += [*(" & ".join(row) + r" \\" for row in rows), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def floating(caption: str, label: str, tabulars: Sequence[str]) -> str:
    """With graphicx loaded, a tabular that is too wide shrinks to fit."""
    fitted = (
        f"\\sbox0{{{body.rstrip()}}}%\n"
        r"\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi"
        "\n\\par\\medskip\\usebox0\n"
        for body in tabulars
    )
    head = rf"\caption{{{escape(caption)}}}\label{{tab:{label}}}"
    return f"\\begin{{table}}\n\\centering\n{head}\n\\small\n{''.join(fitted)}\\end{{table}}\n"
