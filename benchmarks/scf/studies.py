"""The lists of cases, each with its most telling rows first."""

from dataclasses import replace

from .cases import Case, Numerics, Pruning

PAPER, DEFAULT, FLOOR = Pruning("paper"), Pruning(), Pruning(min_eigenvalue=1e-6)
TAUS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)

WATER6 = {
    name: Case("water6", (name,))
    for name in (f"{prefix}-pc-{n}" for n in range(3) for prefix in ("daug", "taug"))
}
WATER24 = Case("water24", ("daug-pc-0",))
# BHLYP does not bind nitromethane's electron; Hartree–Fock does, given four diffuse shells.
NITROMETHANE = Case("nitromethane", ("aug-pc-1",), augment=3, numerics=Numerics("HF"))
NITROMETHANE_BHLYP = Case("nitromethane", ("daug-pc-1",))
RYDBERG = {name: Case("trimethylamine", (name,)) for name in ("daug-pc-1", "daug-pc-2")}


def sweep(full: Case, taus: tuple[float, ...] = TAUS) -> list[Case]:
    """The unpruned set, the claim under its three rules, then both methods at these τ."""
    others = [Pruning(m, tau) for tau in taus if tau != 1e-6 for m in ("paper", "invariant")]
    return [full.pruned(pruning) for pruning in (None, PAPER, DEFAULT, FLOOR, *others)]


def unaugmented(full: Case) -> str:
    """The basis set without its diffuse shells."""
    return full.basis[0].partition("aug-")[2]


def rivals(full: Case, *bases: tuple[str, ...]) -> list[Case]:
    """The unpruned set, then each smaller set beside the full one pruned to its size."""
    cases = [full]
    core = unaugmented(full)
    for basis in bases:
        cases.append(replace(full, basis=basis))
        cases += [full.pruned(Pruning(keep=keep, size_of=basis)) for keep in (None, core)]
    return cases


def varied(full: Case, numerics: Numerics, *prunings: Pruning | None) -> list[Case]:
    """Some selections of one basis set under other numerical settings."""
    return [replace(full, pruning=pruning, numerics=numerics) for pruning in prunings]


CLAIM = (None, PAPER, DEFAULT, FLOOR)

SWEEPS = {
    "water24": [sweep(WATER24, (1e-4,))],
    "small": [
        sweep(WATER6["daug-pc-0"]),
        sweep(WATER6["daug-pc-1"]),
        sweep(NITROMETHANE),
        sweep(NITROMETHANE_BHLYP),
        sweep(RYDBERG["daug-pc-1"]),
        sweep(WATER6["taug-pc-0"]),
    ],
    "large": [
        sweep(WATER6["daug-pc-2"], (1e-4,)),
        sweep(WATER6["taug-pc-1"], (1e-4,)),
        sweep(RYDBERG["daug-pc-2"], ()),
    ],
    "largest": [sweep(WATER6["taug-pc-2"], ())],
}

CONTROLS = [
    varied(full, numerics, None, DEFAULT, Pruning(tau=1e-4), Pruning(tau=1e-3))
    for full, numerics in (
        (WATER6["daug-pc-0"], Numerics()),
        (WATER6["daug-pc-0"], Numerics(fitted=False)),
        (WATER6["daug-pc-0"], Numerics(grid="fine")),
        (NITROMETHANE_BHLYP, Numerics()),
        (NITROMETHANE_BHLYP, Numerics(fitted=False)),
    )
]

OVERCOMPLETE = Case("trimethylamine", ("aug-pc-0",), augment=5, numerics=Numerics(fitted=False))
CONVERGENCE = [
    varied(full, replace(full.numerics, cutoff=cutoff), *prunings)
    for full in (WATER6["taug-pc-1"], OVERCOMPLETE)
    for cutoff, prunings in ((1e-6, (None,)), (1e-8, (None,)), (None, CLAIM))
]

RIVALS = [
    rivals(WATER6["daug-pc-0"], ("daug-pc-0", "H=pc-0")),
    rivals(WATER6["daug-pc-1"], ("daug-pc-1", "H=pc-1")),
    rivals(RYDBERG["daug-pc-1"], ("daug-pc-1", "H=pc-1")),
    rivals(Case("water6", ("aug-cc-pVDZ",)), ("jul-cc-pV(D+d)Z",), ("jun-cc-pV(D+d)Z",)),
    rivals(Case("water6", ("aug-cc-pVTZ",)), ("jul-cc-pV(T+d)Z",), ("jun-cc-pV(T+d)Z",)),
]

GROUPS = SWEEPS | {
    "controls": CONTROLS,
    "convergence": CONVERGENCE,
    "rivals": RIVALS[:-1],
    "rivals-triple-zeta": RIVALS[-1:],
}
STUDIES = {name: [case for group in groups for case in group] for name, groups in GROUPS.items()}
