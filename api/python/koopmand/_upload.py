"""Sends samples, and words a refusal for the form in which the user gave them."""

import re
from dataclasses import dataclass, field

from ._errors import KoopmandError
from ._http import Content, Http, Json


class BadData(KoopmandError, ValueError):
    """A fault in data, which callers catch as either class, whichever side found it."""


@dataclass
class Upload:
    """A request's body and query. `guesses` are those that the client made."""

    body: Json | Content
    query: Json = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # the headers used, if they were chosen here
    in_memory: bool = False  # some of the CSV was written here

    def send(self, http: Http, path: str, query: Json) -> Json:
        """Post it, and return the answer with the client's guesses among its warnings."""
        try:
            answer = http.json("POST", path, self.body, self.query | query)
        except KoopmandError as error:
            # Only the server can tell whether a file has a header such as 0.
            if absent := re.search(r'with a column "(0|-\d+)"', error.detail):
                cause = f"columns: expected a header, or a position counted from 1, got {absent[1]}; the first column is 1"
                raise BadData(cause, error.status) from None
            if not self.in_memory or error.status not in (400, 422):
                raise
            hint = " (line 2 is the first row of a frame or array)" if re.search(r"\bline \d", error.detail) else ""
            raise BadData(error.detail + hint, error.status) from None
        warnings = list(dict.fromkeys([*self.guesses, *answer.get("warnings", [])]))
        return {"columns": self.columns} | answer | {"warnings": warnings}
