"""Adding arguments and statements to a user's script."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from cholbasis.programs.reading.script import Script


def add_argument(script: Script, call: ast.Call, text: str) -> None:
    """Put a keyword argument after a call's last, which a comma or a comment may follow."""
    given: list[ast.expr | ast.keyword] = [*call.args, *call.keywords]
    if call.keywords:
        at, text = script.start(call.keywords[0]), f"{text}, "
    elif given:
        at, text = max(map(script.end, given)), f", {text}"
    else:
        at = script.end(call) - 1
    script.document.replace(script.between(at, at), text)


def insert_before(script: Script, node: ast.expr, lines: Sequence[str]) -> None:
    """Add whole lines before the statement, at the top level, that holds an expression."""
    statement = script.statement(node)
    top = next(
        s for s in (statement, *script.ancestors(statement)) if script.parent[s] is script.tree
    )
    assert isinstance(top, ast.stmt)
    first = min([top, *getattr(top, "decorator_list", [])], key=script.start)
    # In `import pyscf; mol = ...`, go back to the statement that starts the line.
    for earlier in reversed(script.tree.body[: script.tree.body.index(top)]):
        if earlier.end_lineno == first.lineno:
            first = earlier
    script.document.insert(script.span(first), lines, before=True)
