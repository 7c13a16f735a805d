"""Keeps generated calls short. A million steps are allowed, but take minutes."""

from typing import Any

import schemathesis


@schemathesis.hook
def before_call(_context: Any, case: Any, _options: Any) -> None:
    """Shorten long but allowed runs, and leave those beyond the limit to be refused."""
    if isinstance(case.body, dict):
        for field in ("steps", "trials"):
            count = case.body.get(field)
            if isinstance(count, int | float) and 30 < count <= 1_000_000:
                case.body[field] = 30
