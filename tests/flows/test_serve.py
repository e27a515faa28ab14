"""The stack of infra/compose.yaml, its commands run as local processes."""

import datetime as dt
import os
import re
import signal
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import yaml
from dask.utils import parse_bytes

from pipeline.conventions.business_day import business_day
from pipeline.conventions.markets import market_for
from pipeline.runtime.staffing import WORKER_BYTES
from pipeline.settings.sources import load_settings
from pipeline.store.lock import LEASES
from pipeline.store.store import Store
from pipeline.studies import commands
from pipeline.synthetic import write_market
from tests.processes import descendants, is_gone, kill_all, running, skewline, wait_for
from tests.servers import broken_server, free_port, webhook_receiver
from tests.stores import SMALL_ENV

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "infra" / "compose.yaml").read_text()
PASSWORD = "desk:password-for-tests"
SERVICES = yaml.safe_load(COMPOSE)["services"]


def test_no_port_is_open_beyond_localhost_and_no_secret_has_a_default():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service.get("environment", {}).items()
        if re.search("PASSWORD|KEY|CONNECTION_URL", name)
    ]
    assert len(secrets) == 8
    assert all(re.search(r"\$\{\w+:\?", value) for value in secrets)
    cluster, policy = yaml.safe_load_all((ROOT / "infra" / "dask-cluster.yaml").read_text())
    assert cluster["spec"]["scheduler"]["service"]["type"] == "ClusterIP"
    assert policy["spec"]["podSelector"]["matchLabels"] == {
        "dask.org/cluster-name": cluster["metadata"]["name"]
    }
    assert load_settings(ROOT / "infra" / "skewline.toml").gates.min_coverage == 1


def test_workers_are_told_how_much_memory_they_have():
    cluster, _ = yaml.safe_load_all((ROOT / "infra" / "dask-cluster.yaml").read_text())
    (container,) = cluster["spec"]["worker"]["spec"]["containers"]
    in_compose, in_pod = (
        parse_bytes(command[command.index("--memory-limit") + 1])
        for command in (SERVICES["worker"]["command"], container["args"])
    )
    assert min(in_compose, in_pod) >= WORKER_BYTES
    assert in_pod == parse_bytes(container["resources"]["limits"]["memory"])


class Stack(ExitStack):
    """Starts the compose file's services with its hosts, ports and mounts moved to this machine."""

    def __init__(self, folder, bucket):
        super().__init__()
        prefect, dask = free_port(), free_port()
        self.folder, self.api = folder, f"http://127.0.0.1:{prefect}/api"
        self.local = {
            r"0\.0\.0\.0|(?<=//)(prefect|scheduler)(?=:\d)": "127.0.0.1",
            r"(?<![\d/])4200\b": str(prefect),
            r"(?<![\d/])8786\b": str(dask),
            "^s3://skewline": bucket,
            "^/(config|inbox|home/skewline)": rf"{folder}/\1",
        }

    def start(self, name, *flags, **overrides):
        service = SERVICES[name]
        given = {key: self._localised(value) for key, value in service.get("environment", {}).items()}
        # The tests' own S3 and SQLite stand in for SeaweedFS and PostgreSQL.
        env = {key: value for key, value in given.items() if not re.match("AWS_|.*DATABASE|.*WEBHOOK", key)}
        env |= {"PREFECT_HOME": str(self.folder / "prefect"), **overrides}
        env |= {"PREFECT_SERVER_API_AUTH_STRING": PASSWORD, "PREFECT_API_AUTH_STRING": PASSWORD}
        return self.enter_context(
            running(*map(self._localised, service["command"]), *flags, env=env, cwd=self.folder)
        )

    def _localised(self, text):
        for pattern, replacement in self.local.items():
            text = re.sub(pattern, replacement, text)
        return text

    def call(self, path, method="POST", **body):
        """None while the server is not up. It answers 503 when its database is busy, for clients to retry."""

        def answer():
            response = httpx.request(
                method,
                self.api + path,
                json=body,
                auth=tuple(PASSWORD.split(":")),
                timeout=60,
                trust_env=False,
            )
            return response.status_code != 503 and response

        with suppress(httpx.TransportError):
            response = wait_for(answer, f"Prefect to take {path}").raise_for_status()
            return response.json() if response.content else None

    def ended(self, *states):
        return self.call("/flow_runs/filter", flow_runs={"state": {"name": {"any_": states}}})


def test_a_schedule_fires_by_itself_outlives_a_reboot_and_on_demand_runs_work(tmp_path, s3_bucket):
    now = dt.datetime.now(dt.UTC)
    # Every day is a session here, and its close is hours away from now.
    zone = "XNYS" if not 15 <= now.hour <= 22 else "XLON" if now.hour >= 19 else "XTKS"
    sessions = [now.date() + dt.timedelta(days) for days in range(-3, 2)]
    config = f'[markets.SYNTH]\ncalendar = "{zone}"\nsessions = [{", ".join(map(str, sessions))}]\n'
    for folder in ("config", "inbox", "flows"):
        (tmp_path / folder).mkdir()
    config += '[schedule]\ncron = "* * * * * */20"\n'  # Prefect reads a sixth field as seconds
    (tmp_path / "config" / "skewline.toml").write_text(config)
    for decoy in ("flows/__init__.py", "pipeline.py"):
        (tmp_path / decoy).write_text("raise SystemExit('the wrong module')")
    today = business_day(market_for("SYNTH", load_settings(tmp_path / "config" / "skewline.toml")), now).date
    chain = write_market(tmp_path / "vendor", days=1, end=today)[0]
    dropped = chain.read_text().replace(f"SYNTH,{chain.stem[-10:]}", f"SYNTH,{today}")
    (tmp_path / "inbox" / "today.csv").write_text(dropped)
    (tmp_path / "small.toml").write_text(
        re.sub(r"(?m)^paths = .*", "paths = 500", (ROOT / "examples" / "sweep_hedge_vol.toml").read_text())
    )

    with Stack(tmp_path, s3_bucket) as stack, webhook_receiver() as (hook, received):

        def boot():
            server = stack.start(
                "prefect",
                "--no-ui",
                PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS="2",
                PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
            )
            wait_for(lambda: stack.call("/flows/filter") is not None, server.output, every=0.5)
            return server, stack.start(
                "serve", SKEWLINE_WEBHOOK=hook, PREFECT_RUNNER_POLL_FREQUENCY="2", **SMALL_ENV
            )

        def fire_once():
            """More runs would only cost time."""
            stack.call(f"/deployments/{nightly['id']}/resume_deployment")
            wait_for(lambda: stack.ended("Running", "Pending"), serve.output, every=0.5)
            stack.call(f"/deployments/{nightly['id']}/pause_deployment")

        stack.start("scheduler")
        stack.start("worker", "--host", "127.0.0.1")
        server, serve = boot()
        deployments = wait_for(
            lambda: len(found := stack.call("/deployments/filter")) == 1 + len(commands()) and found,
            serve.output,
            every=1,
        )
        nightly, sweep = (
            next(each for each in deployments if each["entrypoint"].endswith(name))
            for name in ("overnight", "sweep")
        )
        assert nightly["schedules"][0]["schedule"]["timezone"] == "America/New_York"

        # The machine goes down while a run holds the store, and the one slot that version 0.1 deployed with.
        stack.call(f"/deployments/{nightly['id']}", "PATCH", concurrency_limit=1)
        fire_once()
        orphans = {run["name"] for run in stack.ended("Running", "Pending")}
        files = Store.at(f"{s3_bucket}/store").files
        wait_for(lambda: files.names(LEASES), serve.output, every=0.05)
        serve.send_signal(signal.SIGSTOP)
        for child in descendants(serve):
            child.kill()
        kill_all(server)
        with broken_server(httpx.URL(stack.api).port):  # Prefect would retry a closed port for minutes
            serve.send_signal(signal.SIGCONT)
            wait_for(lambda: "stopped answering" in str(received), serve.output)
        kill_all(serve)
        received.clear()
        assert files.names("latest") == []

        server, serve = boot()
        wait_for(lambda: orphans <= {run["name"] for run in stack.ended("Crashed")}, serve.output, every=0.5)
        fire_once()
        (published, *_) = wait_for(lambda: stack.ended("Completed", "Failed"), serve.output, every=1)
        store = Store.open(f"{s3_bucket}/store")
        assert store.runs.latest()["SYNTH"].date == today, serve.output()
        assert published["auto_scheduled"]
        assert stack.call(f"/deployments/{nightly['id']}", "GET")["global_concurrency_limit"] is None
        assert len(received) == len(stack.ended("Crashed"))
        assert all(f"{name}, due at" in str(received) for name in orphans)
        received.clear()

        refused = skewline("run", "inbox", env={"PREFECT_API_URL": stack.api}, cwd=tmp_path)
        assert (refused.returncode, refused.stderr.count("\n")) == (1, 1), refused.stderr
        assert "PREFECT_API_AUTH_STRING" in refused.stderr

        stack.call(f"/deployments/{sweep['id']}/create_flow_run", parameters={"spec": "small.toml"})
        stack.call(
            f"/deployments/{nightly['id']}/create_flow_run", parameters={"business_date": "2020-03-20"}
        )
        wait_for(
            lambda: stack.ended("Failed") and not stack.ended("Running", "Pending"), serve.output, every=1
        )
        assert {run.manifest.kind for run in store.runs.newest_first()} == {"run", "sweep"}, serve.output()
        assert "No data for the business date 2020-03-20" in received[0]["error"]

        artifacts = " ".join(str(artifact["data"]) for artifact in stack.call("/artifacts/filter"))
        assert all(words in artifacts for words in ("ATM vol", "std_error", "No data for the business date"))
        tasks = {task["name"] for task in stack.call("/task_runs/filter")}
        assert {"ingest", "calibrate", "simulate", "publish"} <= tasks

        stored = b"".join(store.files.read(path) for path in store.files.modified("runs")).decode(
            errors="ignore"
        )
        everything = f"{artifacts} {stored} {serve.output()} {deployments} {stack.call('/logs/filter')}"
        assert not any(
            secret in everything for secret in (hook, PASSWORD, os.environ["AWS_SECRET_ACCESS_KEY"])
        )

        (tmp_path / "config" / "skewline.toml").write_text("pahts = 1")
        stack.call(f"/deployments/{nightly['id']}/create_flow_run")
        wait_for(lambda: "pahts" in received[-1]["error"], serve.output)

        children = descendants(serve)
        serve.send_signal(signal.SIGTERM)
        serve.wait(60)
        wait_for(lambda: all(map(is_gone, children)), "the children of serve to end", seconds=30)
