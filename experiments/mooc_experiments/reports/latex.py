"""Tables and text as LaTeX. The tables need the package booktabs, and nothing else needs any."""

import re
import unicodedata
from collections.abc import Sequence

from mooc_experiments.reports.parts import ReportTable

_COMMANDS = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "*["},  # The end of the row before would take these as its argument.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "†": r"\dag{}",
    "–": "--",
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
}


def escaped(text: object) -> str:
    """``text`` so that LaTeX prints it as it is, on one line."""
    words = "".join(mark if mark.isprintable() else " " for mark in str(text)).split()
    parts = re.split(r"(?<=-)(?=-)|(?<=')(?=')", " ".join(words))  # Doubled, these would form ligatures.
    return "{}".join(part.translate(str.maketrans(_COMMANDS)) for part in parts)


def latex_table(table: ReportTable) -> str:
    """A floating table with its caption. Highlighted rows are bold."""

    def line(cells: Sequence[object], form: str = "{}") -> str:
        return " & ".join(form.format(escaped(cell)) for cell in cells) + r" \\"

    alignment = "l" * table.text_columns + "r" * (len(table.columns) - table.text_columns)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{escaped(table.caption)}}}\smallskip",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line(table.columns),
        r"\midrule",
        *(line(row, r"\textbf{{{}}}" if table.is_highlighted(row) else "{}") for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
