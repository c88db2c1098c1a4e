"""Time and peak memory of whole processes, each beside its baseline in the same run."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import molecules

CHOLBASIS = str(Path(sys.executable).with_name("cholbasis"))
Command = list[str | Path]


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float
    output: str


def measure(command: Command) -> Cost:
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise SystemExit(f"{command} failed:\n{output}")
    return Cost(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output)


def side_by_side(commands: dict[str, Command], repeats: int) -> dict[str, Cost]:
    """Medians over rounds in which each command runs once. The first is the baseline."""
    rounds = [
        {name: measure(command) for name, command in commands.items()} for _ in range(repeats)
    ]
    costs = {
        name: Cost(
            median(r[name].seconds for r in rounds),
            max(r[name].gigabytes for r in rounds),
            rounds[0][name].output,
        )
        for name in commands
    }
    base = next(iter(costs.values())).seconds
    for name, cost in costs.items():
        figures = f"{cost.seconds:8.2f} s {cost.seconds / base:6.2f} x {cost.gigabytes:6.2f} GB"
        print(f"  {name:<40}{figures}", flush=True)
    return costs


def prune(path: Path | None, basis: str, *options: str) -> Command:
    return [CHOLBASIS, "prune", str(path), "--basis", basis, "-o", os.devnull, *options]


def baseline(path: Path | None, basis: str, routine: str = "dpstrf") -> Command:
    return [sys.executable, Path(__file__).with_name("baseline.py"), str(path), basis, routine]


def start(folder: Path) -> None:
    print("water2 in daug-pc-1")
    commands: dict[str, Command] = {
        "import numpy, scipy.linalg": [sys.executable, "-c", "import numpy, scipy.linalg"],
        "cholbasis prune": prune(molecules.named("water2", folder), "daug-pc-1"),
        "cholbasis --help": [CHOLBASIS, "--help"],
    }
    side_by_side(commands, 21)


def medium(folder: Path) -> None:
    print("water32 in daug-pc-2")
    job = molecules.named("water32", folder), "daug-pc-2"
    commands = {
        "PySCF + dpstrf": baseline(*job),
        "cholbasis prune": prune(*job),
        "cholbasis prune --method paper": prune(*job, "--method", "paper"),
        "cholbasis prune --min-eigenvalue 1e-6": prune(*job, "--min-eigenvalue", "1e-6"),
        "PySCF partial_cholesky_orth_": baseline(*job, "pyscf"),
    }
    side_by_side(commands, 9)


def batch(folder: Path) -> None:
    print("frames of water6 in daug-pc-1, per frame")
    path, rng = molecules.named("water6", folder), np.random.default_rng(0)
    atoms = molecules.read(Path(str(path)))
    alone = median(measure(prune(path, "daug-pc-1")).seconds for _ in range(15))
    print(f"  {'separate prune calls':<40}{1e3 * alone:8.1f} ms")
    for count, jobs in ((100, 1), (1000, 1), (1000, 2)):
        frames = ([(s, p + rng.normal(0, 0.03, 3)) for s, p in atoms] for _ in range(count))
        (folder / "frames.xyz").write_text("".join(map(molecules.xyz, frames)))
        options: Command = ["--basis", "daug-pc-1", "--out-dir", folder / "out", f"--jobs={jobs}"]
        cost = measure([CHOLBASIS, "batch", folder / "frames.xyz", *options])
        shutil.rmtree(folder / "out")
        each, name = cost.seconds / count, f"batch of {count}, --jobs {jobs}"
        figures = f"{1e3 * each:8.1f} ms {alone / each:5.1f} x faster {cost.gigabytes:6.3f} GB"
        print(f"  {name:<40}{figures}")


def large(folder: Path) -> None:
    for name, basis in (("water139", "daug-pc-2"), ("gly120", "daug-pc-1")):
        if path := molecules.named(name, folder):
            print(f"{name} in {basis}")
            commands = {"PySCF + dpstrf": baseline(path, basis), "cholbasis": prune(path, basis)}
            size = int(side_by_side(commands, 3)["PySCF + dpstrf"].output.split()[-2])
            print(f"  {size} functions; 0.75 x 8N^2 + 0.4 GB = {6 * size**2 / 1e9 + 0.4:.2f} GB")


def chart(folder: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = figure.subplots(1, 2)
    series: dict[str, list[tuple[int, float, float]]] = {}
    for waters in (3, 8, 16, 32, 64, 128, 240):
        size, path = 126 * waters, folder / "droplet.xyz"
        path.write_text(molecules.xyz(molecules.droplet(waters)))
        print(f"{waters} waters in daug-pc-2, {size} functions")
        commands = {"PySCF + dpstrf": baseline(path, "daug-pc-2")} if size < 20_000 else {}
        commands["cholbasis"] = prune(path, "daug-pc-2")
        for name, cost in side_by_side(commands, 3 if size < 5000 else 1).items():
            series.setdefault(name, []).append((size, cost.seconds, cost.gigabytes))
    for column, (axes, label) in enumerate(zip(panels, ("seconds", "peak GB"), strict=True), 1):
        for name, points in series.items():
            axes.loglog([p[0] for p in points], [p[column] for p in points], "o-", label=name)
        axes.set(xlabel="functions", ylabel=label)
        axes.grid(alpha=0.3, which="both")
    panels[0].legend(frameon=False)
    figure.savefig(molecules.ROOT / "docs/images/scaling.png", dpi=110)


def largest(folder: Path) -> None:
    """About the most that the estimate of memory admits in 24 GB."""
    path = folder / "droplet.xyz"
    path.write_text(molecules.xyz(molecules.droplet(555)))
    print(f"555 waters in daug-pc-2, {126 * 555} functions")
    side_by_side({"cholbasis": prune(path, "daug-pc-2")}, 1)


def main(*chosen: str) -> None:
    parts = {part.__name__: part for part in (start, medium, batch, large, chart, largest)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in chosen or ["start", "medium", "batch", "large"]:
            parts[name](Path(scratch))
