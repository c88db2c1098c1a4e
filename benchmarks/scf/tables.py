"""The tables of the paper's claim, from the recorded results alone."""

from collections.abc import Callable, Iterable

from ..tables import table
from . import studies
from .cases import OPEN_SHELL, Case, Numerics, Pruning
from .records import Record, gap, latest

MISSING = "–"


def short(number: float, digits: int = 0) -> str:
    """1e-6 in place of 1e-06."""
    mantissa, exponent = f"{number:.{digits}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def title(case: Case) -> str:
    """The molecule, the basis set and, unless it is the paper's, the functional."""
    basis = " ".join(case.basis) + (f" + {case.augment}" if case.augment else "")
    return f"{case.system}, {basis}" + (", HF" if case.numerics.functional == "HF" else "")


def selection(pruning: Pruning | None, tau: float | None = None) -> str:
    """The pruning options in words."""
    if pruning is None:
        return "unpruned"
    words = ["`paper`" if pruning.method == "paper" else "default"]
    words.append(short(tau, 1) if tau and pruning.size_of else short(pruning.tau))
    if pruning.min_eigenvalue:
        words.append(f"floor {short(pruning.min_eigenvalue)}")
    return ", ".join(words + ["keep"] * bool(pruning.keep))


def error(case: Case, reference: Case) -> str:
    """The error of the detachment or excitation energy in meV, bold beyond 0.01 eV."""
    value, exact = gap(latest(case)), gap(latest(reference))
    if value is None or exact is None or case == reference:
        return MISSING
    text = f"{round(1000 * (value - exact), 1) + 0.0:+.1f}"  # adding zero removes -0.0
    return f"**{text}**" if abs(value - exact) > 0.01 else text


def size_and_error(case: Case, baseline: Case) -> str:
    """Functions, the share saved on a baseline, and the error against the unpruned set."""
    record, base = latest(case), latest(baseline)
    if record is None or base is None:
        return MISSING
    saved = 100 * (1 - record["functions"] / base["functions"])
    return f"{record['functions']} ({saved:.0f} %), {error(case, case.pruned(None))}"


def of_states(record: Record, show: Callable[[Record], str]) -> list[str]:
    """One cell for the neutral and one for the open-shell state."""
    states = (record["scf"].get(name) for name in ("neutral", "open_shell"))
    return [show(state) if state else MISSING for state in states]


def iterations(record: Record) -> str:
    """The iterations of both states."""
    if "error" in record["scf"] and "neutral" not in record["scf"]:
        return "breaks down"
    return " / ".join(
        of_states(record, lambda s: str(s["iterations"] if s["converged"] else "fails"))
    )


def energies(record: Record) -> list[str]:
    """Both total energies in hartree."""
    return of_states(record, lambda s: f"{s['energy']:.6f}" if s["converged"] else MISSING)


def electronvolts(record: Record) -> str:
    """The detachment or excitation energy."""
    return MISSING if (value := gap(record)) is None else f"{value:.4f}"


def recorded(cases: Iterable[Case]) -> list[tuple[Case, Record]]:
    """The cases that have been run, with their records."""
    return [(case, record) for case in cases if (record := latest(case))]


def all_sweeps() -> list[list[Case]]:
    """The sweeps whose unpruned row has been run, molecule by molecule."""
    found = [cases for group in studies.SWEEPS.values() for cases in group if latest(cases[0])]
    order = list(OPEN_SHELL)
    return sorted(
        found,
        key=lambda cases: (order.index(cases[0].system), cases[0].basis[0][-1], cases[0].basis),
    )


def claim() -> str:
    """τ = 1e-6 under each rule."""
    rows = [
        [title(full), record["functions"], electronvolts(record)]
        + [size_and_error(full.pruned(pruning), full) for pruning in studies.CLAIM[1:]]
        for full, record in recorded(cases[0] for cases in all_sweeps())
    ]
    return table(["System", "Functions", "ΔE, eV", "`paper`", "Default", "Floor 1e-6"], rows)


def sweeps() -> str:
    """Every τ, in the paper's columns."""

    def order(case: Case) -> tuple[int, float]:
        if case.pruning is None:
            return 3, 0.0
        rule = 2 if case.pruning.min_eigenvalue else int(case.pruning.method != "paper")
        return rule, -case.pruning.tau

    header = ["Rule, τ", "Functions", "λmin", "Orbitals", "Iterations"]
    header += ["E neutral", "E open shell", "ΔE, eV", "Error, meV"]
    parts = []
    for cases in all_sweeps():
        rows = [
            [
                selection(case.pruning),
                r["functions"],
                short(r["min_eigenvalue"], 1),
                r["scf"].get("orbitals", MISSING),
                iterations(r),
                *energies(r),
                electronvolts(r),
                error(case, cases[0]),
            ]
            for case, r in recorded(sorted(cases, key=order))
        ]
        parts += [f"### {title(cases[0])}", table(header, rows)]
    return "\n\n".join(parts)


def controls() -> str:
    """Whether density fitting or the grid shifts the error of pruning."""

    def integrals(numerics: Numerics) -> str:
        return f"{'fitted' if numerics.fitted else 'exact'}, {numerics.grid}"

    rows = [
        [title(full), integrals(full.numerics), electronvolts(record)]
        + [error(full.pruned(Pruning(tau=tau)), full) for tau in (1e-6, 1e-4, 1e-3)]
        for full, record in recorded(cases[0] for cases in studies.CONTROLS)
    ]
    header = [
        "System",
        "Integrals, grid",
        "ΔE unpruned, eV",
        "Error at 1e-6, meV",
        "At 1e-4",
        "At 1e-3",
    ]
    return table(header, rows)


def convergence() -> str:
    """What happens as PySCF's own removal of linear dependencies is weakened."""
    rows = [
        [
            title(case) + ("" if case.numerics.fitted else ", exact integrals"),
            short(case.numerics.cutoff) if case.numerics.cutoff else "off",
            selection(case.pruning),
            short(r["min_eigenvalue"], 1),
            iterations(r),
            electronvolts(r),
        ]
        for case, r in recorded(studies.STUDIES["convergence"])
    ]
    return table(["System", "Removal below", "Rule, τ", "λmin", "Iterations", "ΔE, eV"], rows)


def rivals() -> str:
    """Smaller basis sets, each beside the full one pruned to at most its size."""
    rows = []
    for full, *others in studies.RIVALS:
        for case, r in recorded(others):
            name = selection(case.pruning, r["tau"]) if case.pruning else " ".join(case.basis)
            reference = latest(full)
            assert reference is not None
            rise = r["scf"]["neutral"]["energy"] - reference["scf"]["neutral"]["energy"]
            row = [name, r["functions"], short(r["min_eigenvalue"], 1), f"{1000 * rise:.2f}"]
            rows.append(["" if case.pruning else title(full), *row, error(case, full)])
    header = [
        "Full set",
        "Reduced set",
        "Functions",
        "λmin",
        "E neutral error, mEh",
        "ΔE error, meV",
    ]
    return table(header, rows)


def summary() -> str:
    """The worst error and the savings of each rule, over all systems."""
    rules = {
        "τ = 1e-6, `--method paper`": studies.PAPER,
        "τ = 1e-6": studies.DEFAULT,
        "τ = 1e-6, floor 1e-6": studies.FLOOR,
        "τ = 1e-4": Pruning(tau=1e-4),
    }
    rows = []
    for name, pruning in rules.items():
        savings, errors = [], []
        for case, record in recorded(cases[0].pruned(pruning) for cases in all_sweeps()):
            full = latest(case.pruned(None))
            savings.append(100 * (1 - record["functions"] / full["functions"]))
            errors.append(1000 * abs(gap(record) - gap(full)))
        saved = f"{min(savings):.0f} to {max(savings):.0f} %"
        rows.append([name, len(errors), saved, f"{max(errors):.1f}"])
    return table(["Rule", "Cases", "Functions saved", "Worst error, meV"], rows)


def everything() -> str:
    """Every table, each under a text that says how to read it."""
    return "\n\n".join(
        [
            "ΔE is E(neutral) − E(anion), or for trimethylamine the energy of the 3s triplet. "
            "`+ 3` means `--augment 3`. Errors are those of ΔE in meV, and bold beyond 10. At "
            "τ = 1e-6, a cell has the functions kept, the share saved and the error. BHLYP in "
            "daug-pc-1 does not bind nitromethane's electron, but Hartree–Fock with four diffuse "
            "shells does.",
            claim(),
            "Exact integrals and a finer grid:",
            controls(),
            "PySCF's own removal of eigenvectors is weakened. Iterations are those of the neutral "
            "and of the open shell, up to 50.",
            convergence(),
            "Each smaller set stands beside the full one, pruned with a τ so loose that it is no "
            "larger. *keep* protects the unaugmented set.",
            rivals(),
            "Every τ. Total energies are in hartree, and orbitals are those that PySCF keeps.",
            sweeps(),
        ]
    )
