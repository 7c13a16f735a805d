"""Rewords the server's remedies, which name queries and routes, as keywords and methods.

The server quotes its users' text, and what is quoted is never touched. Only known options and routes are replaced, and the
value of an option is always a plain word or a position.
"""

import re

_QUOTED = r'"(?:[^"\\]|\\.)*"'
# The name of the field at fault may be a key that the user made up, and is not quoted.
_FIELD = rf'^(?:{_QUOTED}|[^"])*?: expected '
_OPTION = r"\?(?P<option>columns|decimal|missing|time)=(?P<value>[\w:\[\]]*)"
_PHRASES = {
    "/errors": "errors()",
    "/export": "save()",
    "/identify": "identify()",
    "/samples": "learn()",
    "/theta?blocks=true": "theta().blocks",
    "/tick": "tick()",
    "POST /linear": "linear(state, input)",
    "Content-Type: text/csv; charset=windows-1250": 'open(path, encoding="windows-1250")',
    "with curl -F": "as a list",
    "?norms=false": "norms=False",
    "feedthrough=false": "feedthrough=False",
    "to false": "to False",
    "is false": "is False",
}
_PHRASE = rf"(?<= )(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})(?!\w)"


def in_python(message: str) -> str:
    """Return an error or a warning of the server's in the client's terms."""
    return re.sub("|".join([_FIELD, _QUOTED, _OPTION, _PHRASE]), _reworded, message, flags=re.DOTALL)


def _reworded(found: re.Match[str]) -> str:
    if found["phrase"]:
        return _PHRASES[found["phrase"]]
    if not found["option"]:
        return found[0]
    if found["option"] != "columns" or not found["value"]:
        return f"{found['option']}={_literal(found['value'])}"
    name, _, header = found["value"].partition(":")
    return f"columns={{{_literal(name)}: {_literal(header)}}}"


def _literal(value: str) -> str:
    """Write a query's value as Python. An option that is only named has none."""
    return value if re.fullmatch(r"([1-9][0-9]*)?", value) else f'"{value}"'
