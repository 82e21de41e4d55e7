"""Linear expressions of features, such as `A + 2*B`."""

import ast
import re
from collections.abc import Sequence

import numpy as np

from .._arrays import Floats

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def _tokens(text: str, names: Sequence[str]) -> str | None:
    """As Python, with `x0` for the first name and so on. Names may hold spaces and signs."""
    longest = sorted(range(len(names)), key=lambda j: -len(names[j]))
    patterns = [r"\s*".join(map(re.escape, names[j].split())) for j in longest]
    either = "|".join(f"({pattern})(?!\\w)" for pattern in patterns)
    parts: list[str] = []
    while text := text.lstrip():
        if token := re.match(either, text) or re.match(either, text, re.IGNORECASE):
            after_number = bool(parts) and parts[-1][0] in "0123456789."
            parts += ["*"] * after_number + [f"x{longest[(token.lastindex or 1) - 1]}"]
        elif token := re.match(rf"{_NUMBER}|[-−+*×·/()]", text):
            parts.append(token[0].translate(str.maketrans("−×·", "-**")))
        else:
            return None
        text = text[token.end() :]
    return " ".join(parts) if any(part[0] == "x" for part in parts) else None


def linear(text: str, names: Sequence[str]) -> Floats | None:
    """A weight for each name and then the constant; None if `text` is not made of the names."""
    source, unit = _tokens(text, names), np.eye(len(names) + 1)
    if source is None:
        return None

    def value(node: ast.expr) -> Floats:
        match node:
            case ast.Name(id=name):
                return np.asarray(unit[int(name[1:])])
            case ast.Constant(value=int(number) | float(number)):
                return np.asarray(number * unit[-1])
            case ast.UnaryOp(op=sign, operand=operand):
                return value(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left=left, op=operator, right=right):
                a, b = value(left), value(right)
                if isinstance(operator, ast.Add | ast.Sub):
                    return a + b if isinstance(operator, ast.Add) else a - b
                if isinstance(operator, ast.Mult) and not (a[:-1].any() and b[:-1].any()):
                    return np.asarray(a[-1] * b if b[:-1].any() else a * b[-1])
                if isinstance(operator, ast.Div) and b[-1] and not b[:-1].any():
                    return np.asarray(a / b[-1])
        raise ValueError(f"{text!r} is not linear; write a sum such as A + 2*B")

    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError):
        return None
    if any(isinstance(node, ast.Call) for node in ast.walk(tree)):  # A name such as "A (2)".
        return None
    weights = value(tree)
    if not weights[:-1].any() or not np.isfinite(weights).all():
        raise ValueError(f"{text!r} does not depend on any feature")
    return weights
