"""Compares today's answers with a release's."""

import re
from collections.abc import Iterator
from typing import Any

# These fields must still be there, but may say something else. A release's wrong result that has been corrected
# belongs here too, as narrowly as a pattern can name it, and with the reason.
MAY_DIFFER = [
    r"\.warnings$",  # prose
]

# An answer has these fields only if there is a doubt, or a forecast has diverged.
CONDITIONAL = {"warnings", "diverged_step", "diverged_episode"}

RELATIVE = 1e-6
ABSOLUTE = 1e-9


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def largest(value: Any) -> float:
    if isinstance(value, list):
        return max(map(largest, value), default=0)
    return abs(value) if is_number(value) else 0


def differences(old: Any, new: Any, path: str, scale: float = 0) -> Iterator[str]:
    """Yield where `new` lacks or contradicts `old`. Rounding is judged against the largest entry of a vector or matrix."""
    if any(re.search(pattern, path) for pattern in MAY_DIFFER):
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from differences(value, new[name], f"{path}.{name}", largest(value))
            else:
                yield f"{path}.{name}: gone"
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{path}: expected {len(old)} entries, got {len(new)}"
            return
        for i, (before, after) in enumerate(zip(old, new, strict=True)):
            found = list(differences(before, after, f"{path}[{i}]", scale))
            if found:
                yield from found
                return
    elif not same(old, new, scale):
        yield f"{path}: expected {old!r:.100}, got {new!r:.300}"


def same(old: Any, new: Any, scale: float) -> bool:
    # JSON writes a whole float as an integer, so only two integers are known to be counts.
    if is_number(old) and is_number(new) and float in (type(old), type(new)):
        return bool(abs(old - new) <= ABSOLUTE + RELATIVE * scale)
    return type(old) is type(new) and old == new


def outline(answer: Any) -> Any:
    """Return an answer's fields without their values. Those that it may lack, by the values, are left out."""
    if not isinstance(answer, dict):
        return answer if isinstance(answer, str) and answer.startswith("refused") else "any"
    return {name: outline(value) for name, value in answer.items() if name not in CONDITIONAL}
