"""Has a release write both stores and exports, and checks that today's program answers from them as the release does.

The arguments are the release's program, today's, and nats-server. Metric names are compared here too, since most series
exist only beside sessions.
"""

import re
import shutil
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

from promised_answers import differences, outline
from promised_service import Service, serving
from promised_sessions import SESSIONS, Call, Json, lessons, navigated, questions, sequel


@dataclass
class Stored:
    """A session that the release wrote, with the calls that did it."""

    name: str
    settings: Json
    path: str = ""
    calls: list[Call] = field(default_factory=list)
    export: bytes = b""

    def change(self, service: Service, call: Call) -> Json:
        keyed = replace(call, path=self.path + call.path, key=f"{self.name}-{len(self.calls)}")
        self.calls.append(keyed)
        answer: Json = service.must(keyed).json()
        return answer


def taught(service: Service, name: str, settings: Json, create: Call, seed: int) -> Stored:
    session = Stored(name, settings)
    session.path = f"/v1/sessions/{session.change(service, create)['id']}"
    for call in lessons(settings, seed):
        session.change(service, call)
    session.export = service.must(Call("GET", f"{session.path}/export")).content
    return session


def write(service: Service) -> list[Stored]:
    """Store each session twice. The first is a blank snapshot and a journal; its import is a full snapshot and a journal."""
    stored = []
    for name, settings in SESSIONS.items():
        first = taught(service, name, settings, Call("POST", "/v1/sessions", settings), seed=1)
        second = taught(service, f"{name}-imported", settings, Call("POST", "/v1/sessions/import", first.export), seed=3)
        stored += [first, second]
    deleted = service.must(Call("POST", "/v1/sessions", {})).json()
    service.must(Call("DELETE", f"/v1/sessions/{deleted['id']}"))
    return stored


def ask(service: Service, session: Stored, moved_on: bool = False) -> Json:
    """Return the answers to all questions. A refusal is kept as text, and what rests on the wanted velocity in outline."""
    answers: Json = {}
    for call in questions(session.settings):
        answer = service.send(replace(call, path=session.path + call.path))
        answers[call.path or "/"] = answer.json() if answer.ok else f"refused with {answer.status_code}: {answer.text}"
        if navigated(session.settings) and call.path and (moved_on or call.method == "POST"):
            answers[call.path] = outline(answers[call.path])
    if session.settings["kind"] == "fleet":
        # New fields are not compared, but this one must stay off for a session whose release lacked it.
        answers["/"]["control"].setdefault("adaptive", False)
    if navigated(session.settings) and moved_on:
        answers["/"]["state"] = "any"
    return answers


def go_on(service: Service, session: Stored) -> Json:
    answers = {
        call.path: service.must(replace(call, path=session.path + call.path, key=f"{session.name}-sequel{call.path}")).json()
        for call in sequel(session.settings)
    }
    return dict(outline(answers)) if navigated(session.settings) else answers


def arrives(program: str, release: str, folder: Path) -> bool:
    """Tell whether a fleet that the release has taught and half driven gets to its targets today."""
    with serving(release, folder) as service:
        created = service.must(Call("POST", "/v1/sessions", {"scenario": "ring-12", "robot_radius": 0.5}))
        path = f"/v1/sessions/{created.json()['id']}"
        service.must(Call("POST", f"{path}/identify", {}))
        service.must(Call("POST", f"{path}/run", {"steps": 50}))
    with serving(program, folder) as service:
        summary = service.must(Call("POST", f"{path}/run", {"until_settled": True, "trajectory": False})).json()["summary"]
    print("a stored fleet, driven on:", summary)
    return bool(summary["settled"] and not summary["collisions"])


def retry(service: Service, session: Stored) -> Json:
    answers = {}
    for call in session.calls:
        answer = service.must(call)
        answers[str(call.key)] = {"replayed": answer.headers.get("Idempotent-Replayed"), "answer": answer.json()}
    return answers


def metrics(service: Service) -> Json:
    """Return the type and the label names of each of the service's own series."""
    text = service.must(Call("GET", "/metrics")).text
    found: Json = {name: {"type": kind} for name, kind in re.findall(r"^# TYPE (koopmand_\w+) (\w+)", text, re.MULTILINE)}
    for name, labels in re.findall(r"^(koopmand_\w+)\{(.*)\}", text, re.MULTILINE):
        found.setdefault(name, {}).update(dict.fromkeys(re.findall(r'(\w+)="', labels), "label"))
    if not found:
        sys.exit("/metrics has no series named koopmand_")
    return found


def from_store(program: str, folder: Path, nats_server: str | None, stored: list[Stored]) -> Json:
    with serving(program, folder, nats_server) as service:
        answers = {
            "list": service.must(Call("GET", "/v1/sessions?limit=1000")).json(),
            "opened": {session.name: ask(service, session) for session in stored},
            "retried": {session.name: retry(service, session) for session in stored},
            "continued": {session.name: go_on(service, session) for session in stored},
            "metrics": metrics(service),
        }
    # Now the journals hold this program's records after the release's.
    with serving(program, folder, nats_server) as service:
        answers["reopened"] = {session.name: ask(service, session, moved_on=True) for session in stored}
    return answers


def from_exports(program: str, folder: Path, stored: list[Stored]) -> Json:
    answers = {}
    with serving(program, folder) as service:
        for session in stored:
            made = service.must(Call("POST", "/v1/sessions/import", session.export, session.name)).json()
            copy = replace(session, path=f"/v1/sessions/{made['id']}")
            opened = ask(service, copy)
            # An import gets its own id and time.
            opened["/"] |= {"id": "any", "created_at": "any"}
            answers[session.name] = {"opened": opened, "continued": go_on(service, copy)}
    return answers


def answered(answers: Json) -> Json:
    """Leave out what the release refused, which a later one is free to answer."""
    return {
        name: answered(value) if isinstance(value, dict) else value
        for name, value in answers.items()
        if not (isinstance(value, str) and value.startswith(("refused with 409", "refused with 422")))
    }


def compare(what: str, old: Json, new: Json) -> bool:
    found = list(differences(answered(old), new, what))
    print(f"{what}: {len(found)} differences", *found[:30], sep="\n  ", flush=True)
    return not found


def check_coverage(opened: Json) -> None:
    """Fail if a question is so badly put that the release refuses it for every session."""
    asked = {path for answers in opened.values() for path in answers}
    unanswered = asked - {path for answers in answered(opened).values() for path in answers}
    if unanswered:
        sys.exit(f"the release never answered {sorted(unanswered)}")


def main(release: str, today: str, nats_server: str, scratch: Path) -> bool:
    passed = arrives(today, release, scratch / "driven")
    for store, server in {"sqlite": None, "nats": nats_server}.items():
        with serving(release, scratch / store, server) as service:
            stored = write(service)
        copy = shutil.copytree(scratch / store, scratch / f"{store}-copy")
        old = from_store(release, copy, server, stored)
        check_coverage(old["opened"])
        passed &= compare(store, old, from_store(today, scratch / store, server, stored))
    old = from_exports(release, scratch / "imports-old", stored)
    passed &= compare("exports", old, from_exports(today, scratch / "imports-new", stored))
    print(f"{len(stored)} sessions in each")
    return passed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if main(sys.argv[1], sys.argv[2], sys.argv[3], Path(folder)) else 1)
