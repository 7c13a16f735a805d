"""Runs Prometheus against a live service, and checks every query of the rules and the Grafana dashboard."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import requests
import yaml

from koopmand import Client, KoopmandError

DEPLOY = Path(__file__).resolve().parent.parent / "deploy"


@contextlib.contextmanager
def prometheus(folder: Path) -> Iterator[str]:
    """Run Prometheus with the shipped files, changed only in target, token file and pace."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    (job,) = config["scrape_configs"]
    job["static_configs"][0]["targets"] = [os.environ["KOOPMAND_URL"].removeprefix("http://")]
    job["authorization"]["credentials_file"] = str(folder / "token")
    (folder / "token").write_text(os.environ["KOOPMAND_TOKEN"])
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    shutil.copy(DEPLOY / "prometheus/rules.yml", folder)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/tsdb", f"--web.listen-address={address}"]
    with subprocess.Popen(["prometheus", "--log.level=warn", *flags]) as process:
        try:
            yield f"http://{address}/api/v1"
        finally:
            process.terminate()


def must_have_data() -> set[str]:
    """Return every query of the dashboard, and every series and likely alert of the rules."""
    dashboard = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
    queries = {target["expr"] for panel in dashboard["panels"] for target in panel["targets"]}
    queries = {q.replace("$session", ".*").replace("$__rate_interval", "1m") for q in queries}
    queries.add(re.sub(r"label_values\((\w+), (\w+)\)", r'\1{\2!=""}', dashboard["templating"]["list"][1]["query"]))
    # An alert's own query is empty while all is well, so its series are asked for one by one.
    for rule in yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())["groups"][0]["rules"]:
        queries.update(re.findall(r"koopmand_\w+|up\{.*?\}", rule["expr"]))
    firing = ("Collisions", "DriveChanged", "DriveLost", "StoreFailing")
    queries.update(f'ALERTS{{alertname="Koopmand{name}", alertstate="firing"}}' for name in firing)
    # A sound fleet has these series too, at 0.
    return queries | {"koopmand_session_drive_error > 0", "koopmand_session_drives_learning > 0"}


def ask(url: str, **query: str) -> Any:
    """Return the data of an answer, or nothing while Prometheus starts."""
    with contextlib.suppress(requests.ConnectionError):
        answer = requests.get(url, query, timeout=10)
        if answer.status_code != 503:
            answer.raise_for_status()
            return answer.json()["data"]
    return {}


def break_a_drive(client: Client) -> None:
    """Leave a session in which one robot has just lost its drive, at speed."""
    fleet = client.fleet("ring-2")
    fleet.identify()
    fleet.run(30)
    fleet.set_plant([0], gain=0, drag=1)
    fleet.run(10)


def main() -> None:
    """Keep the service busy, with a collision, a lost drive and a full store, until every query has an answer."""
    client = Client(retry_for=0)
    break_a_drive(client)
    fleet = client.fleet("ring-2")
    fleet.identify(200)
    for _ in range(30):
        fleet.step([3, 0, -3, 0])  # into the wall
    missing, deadline = must_have_data(), time.monotonic() + 90
    total = len(missing)
    with prometheus(Path(sys.argv[1])) as api:
        while missing and time.monotonic() < deadline:
            fleet.run(1)
            with contextlib.suppress(KoopmandError):
                client.fleet(model={"scope": "centralized"})  # too large for the store
            time.sleep(1)
            missing = {q for q in missing if all(r["value"][1] == "NaN" for r in ask(f"{api}/query", query=q).get("result", []))}
        rules = [rule for group in ask(f"{api}/rules")["groups"] for rule in group["rules"]]
    missing.update(rule["name"] for rule in rules if rule["health"] != "ok")
    if missing or not rules:
        raise SystemExit("without data, or failing:\n" + "\n".join(sorted(missing)))
    print(f"{total} queries have data, and {len(rules)} rules evaluate")


if __name__ == "__main__":
    main()
