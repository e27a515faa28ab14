"""One more night for many underlyings, beside the first release.

    python benchmarks/many.py FOLDER prepare --names 500 --released 100
    python benchmarks/many.py FOLDER speed --names 100       whole commands on an embedded cluster, and Prefect
    python benchmarks/many.py FOLDER together --names 100    the two at once, on a machine whose speed drifts
    python benchmarks/many.py FOLDER busy --names 100        how many of a cluster's workers are at work
    python benchmarks/many.py FOLDER scale --names 500       against a tenth as many

Each underlying is synthetic, with a month (or `--days`) of chains of about 450 quotes. The night is a file for each.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path
from string import ascii_uppercase

import pandas as pd
import psutil
from distributed import Client, LocalCluster, get_task_stream
from release import COMMIT, TODAY, environment, released_tree

from compute.synthetic.economies import HESTON
from pipeline.conventions.markets import Market
from pipeline.synthetic import SyntheticMarket
from pipeline.tables.inputs import INDEX, QUOTES, RATES

BIN = Path(sys.executable).parent
MODELS = 2


@dataclass(frozen=True)
class Night:
    seconds: float
    cpu: float  # of the command's own process
    peak_bytes: int
    report: str


@dataclass(frozen=True)
class Version:
    name: str
    tree: Path
    folder: Path

    @property
    def history(self) -> Path:
        return self.folder / f"history-{self.name}"

    def night(self, count: int, *flags: object) -> Night:
        """On a copy of the first `count` underlyings' history."""
        chosen = {f"underlying={name}" for name in names(count)}

        def others(_: str, entries: list[str]) -> list[str]:
            return [each for each in entries if each.startswith("underlying=") and each not in chosen]

        if len(list(self.history.glob("tables/quotes/*"))) < count:
            sys.exit(f"Run `prepare` first, with {count} underlyings for {self.name}.")
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch, tempfile.TemporaryFile("w+") as log:
            store = shutil.copytree(self.history, f"{scratch}/store", ignore=others, copy_function=os.link)
            files = [self.folder / "night" / f"{name}.csv" for name in names(count)]
            command = [BIN / "skewline", "run", *files, "--store", store, "--json", *map(str, flags)]
            start = time.perf_counter()
            process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=log, env=environment(self.tree)
            )
            answer = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            if status:
                log.seek(0)
                sys.exit(log.read())
            report = Path(json.loads(answer)["path"], "report.html").read_text()
        (self.folder / f"report-{self.name}.html").write_text(report)
        return Night(seconds, usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss, report)

    @contextmanager
    def cluster(self, workers: int) -> Iterator[tuple[Client, psutil.Process]]:
        """Of its own, so that the command's CPU time and memory are the client's alone."""
        place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=0, **place) as cluster, Client(cluster) as client:
            command = [BIN / "dask", "worker", cluster.scheduler_address, "--nworkers", workers]
            command += ["--nthreads", 1, "--memory-limit", "2GiB", "--no-dashboard", "--host", place["host"]]
            command += ["--dashboard-address", place["dashboard_address"]]
            with subprocess.Popen(
                list(map(str, command)),
                env=environment(self.tree),
                stderr=subprocess.DEVNULL,
                cwd=self.folder,
            ) as process:
                try:
                    client.wait_for_workers(workers, timeout=600)
                    yield client, psutil.Process(process.pid)
                finally:
                    process.send_signal(signal.SIGINT)


def names(count: int) -> list[str]:
    return ["Z" + "".join(letters) for letters in islice(product(ascii_uppercase, repeat=3), count)]


def prepare(today: Version, released: Version, count: int, released_count: int, days: int) -> None:
    folder = today.folder
    (folder / "night").mkdir(parents=True)
    for seed in range(MODELS):
        market = SyntheticMarket(
            HESTON, days, seed, market=Market(f"MODEL{ascii_uppercase[seed]}"), spot=100.0
        )
        last = market.write(folder / "models", QUOTES, INDEX, RATES)[days - 1]
        chain = pd.read_csv(last)
        last.unlink()
        for number, name in list(enumerate(names(count)))[seed::MODELS]:
            # No two alike, or they would share the shards of their simulations.
            prices = {side: (chain[side] * (1 + 1e-5 * number)).round(8) for side in ("bid", "ask")}
            chain.assign(underlying=name, **prices).to_csv(folder / "night" / f"{name}.csv", index=False)
    with released_tree() as tree:
        shutil.copytree(tree, released.tree)
    for version, size in ((today, count), (released, released_count)):
        if size:
            script = [Path(__file__).with_name("many_stores.py"), version.history, folder / "models"]
            subprocess.run([sys.executable, *script, *names(size)], env=environment(version.tree), check=True)
            version.night(1, "--no-prefect", "--workers", 2)  # compiles its kernels


def speed(versions: list[Version], count: int, workers: int, flags: list[str]) -> None:
    """Prefect's share is a small difference of two times, so today's runs come before and after the release's."""
    print(f"| {count} underlyings, {workers} workers | Wall, s | CPU, s |\n|---|---:|---:|")
    today = [(versions[0], "--no-prefect"), (versions[0], "")]
    for version, flag in [*today, *((each, "--no-prefect") for each in versions[1:]), *reversed(today)]:
        night = version.night(count, "--workers", workers, *flag.split(), *flags)
        print(
            f"| {version.name} {flag or 'through Prefect'} | {night.seconds:.1f} | {night.cpu:.1f} |",
            flush=True,
        )


def together(today: Version, released: Version, count: int, workers: int, flags: list[str]) -> None:
    """Today's night is repeated while the release's runs, so both meet the same machine. The last one ends alone."""
    arguments = (count, "--workers", workers, "--no-prefect", *flags)
    with ThreadPoolExecutor(1) as pool:
        old, nights = pool.submit(released.night, *arguments), []
        while not old.done():
            nights.append((today, today.night(*arguments)))
    print(f"| {count} underlyings, {workers} workers each | Wall, s | CPU, s |\n|---|---:|---:|")
    for version, night in [*(nights[:-1] or nights), (released, old.result())]:
        print(f"| {version.name} | {night.seconds:.1f} | {night.cpu:.1f} |")


def on_a_cluster(cases: list[tuple[Version, int]], workers: int, flags: list[str]) -> None:
    print(
        f"| Version | Underlyings | Wall, s | Busy, of {workers} workers | Workers' CPU, s | Client's CPU, s "
        "| Client's memory, MB | Report, MB | Names in its table |\n|---" + "|---:" * 8 + "|"
    )
    for version, count in cases:
        with version.cluster(workers) as (client, nanny), get_task_stream(client) as tasks:
            before = _cpu(nanny)
            night = version.night(count, "--no-prefect", "--cluster", client.scheduler.address, *flags)
            cpu = _cpu(nanny) - before
        spans = (span for task in tasks.data for span in task["startstops"] if span["action"] == "compute")
        busy = sum(span["stop"] - span["start"] for span in spans) / night.seconds
        listed = night.report.partition("At a glance")[2].partition("</table>")[0].count("<tr>") - 1
        print(
            f"| {version.name} | {count} | {night.seconds:.1f} | {busy:.1f} | {cpu:.1f} | {night.cpu:.1f} "
            f"| {night.peak_bytes / 1e6:.0f} | {len(night.report.encode()) / 1e6:.1f} | {listed} |",
            flush=True,
        )


def _cpu(nanny: psutil.Process) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in nanny.children(recursive=True))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("step", choices=("prepare", "speed", "together", "busy", "scale"))
    parser.add_argument("--names", type=int, default=100)
    parser.add_argument("--released", type=int, help="underlyings for the first release; 0 leaves it out")
    parser.add_argument("--workers", type=int, help="by default 8 for `busy`, else 2")
    parser.add_argument("--days", type=int, default=22, help="of history, for `prepare`")
    parser.add_argument("--paths", help="by default those of a run")
    given = parser.parse_args()
    today = Version("today", TODAY, given.folder)
    released = Version(COMMIT, given.folder / COMMIT, given.folder)
    count, workers = given.names, given.workers or (8 if given.step == "busy" else 2)
    flags = ["--paths", given.paths] if given.paths else []
    old = (count // 10 if given.step == "scale" else count) if given.released is None else given.released
    beside = [(released, old)] if old else []
    if given.step == "prepare":
        prepare(today, released, count, old, given.days)
    elif given.step == "speed":
        speed([today, released] if old else [today], count, workers, flags)
    elif given.step == "together":
        together(today, released, count, workers, flags)
    elif given.step == "busy":
        on_a_cluster([(today, count), *beside], workers, flags)
    else:
        on_a_cluster([(today, count // 10), (today, count), *beside], workers, flags)


if __name__ == "__main__":
    main()
