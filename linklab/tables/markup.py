"""The same tables as HTML, for notebooks."""

from html import escape

from rich.console import Group
from rich.table import Table


def as_html(part: object) -> str:
    if isinstance(part, Group):
        return "".join(f"<div>{as_html(item)}</div>" for item in part.renderables)
    if not isinstance(part, Table):
        return escape(str(part))
    rows = [[("td", cell) for cell in row] for row in zip(*(c.cells for c in part.columns), strict=True)]
    if part.show_header:
        rows.insert(0, [("th", column.header) for column in part.columns])
    lines = (
        "".join(
            f'<{tag} style="text-align:{column.justify}">{as_html(cell)}</{tag}>'
            for (tag, cell), column in zip(row, part.columns, strict=True)
        )
        for row in rows
    )
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    # These classes keep MathJax away from a label with dollar signs.
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'
