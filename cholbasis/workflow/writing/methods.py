"""`--format methods`: what a paper must say of a pruned basis, in Markdown."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from cholbasis._version import __version__
from cholbasis.basis_sets.citations import references
from cholbasis.choosing.outer_shells import OUTER_SHELLS
from cholbasis.model.accuracy import CoveredJob, Estimate, state_name
from cholbasis.model.elements import SYMBOLS
from cholbasis.model.result import Pruned, SelectionRule, eigenvalue_text, rise_text
from cholbasis.model.shells import AtomBasis, composition, count_functions, primitives, purity
from cholbasis.programs.writing.crystal_lines import mesh_text
from cholbasis.programs.writing.header import LAYERS, centre_text, examined_text, worst_errors
from cholbasis.programs.writing.writer import power_of_ten

_WITH_LAYERS = " with diffuse layers "
"""It parts the name of a starting set, as basis_sets/starts.py writes it."""
_METHOD = (
    "S. Lehtola, Curing basis set overcompleteness with pivoted Cholesky decompositions, "
    "J. Chem. Phys. **151**, 241102 (2019), doi:10.1063/1.5139948."
)
_EXCHANGE = (
    "B. P. Pritchard, D. Altarawy, B. Didier, T. D. Gibson, T. L. Windus, New Basis Set Exchange, "
    "J. Chem. Inf. Model. **59**, 4814 (2019), doi:10.1021/acs.jcim.9b00725."
)


def methods_text(pruned: Pruned) -> str:
    """Write a paragraph, a table of the contractions, and the references."""
    kinds = _kinds(pruned)
    sources = [(number, basis.name) for number, basis in kinds if basis.name != OUTER_SHELLS]
    found = references(sources)
    citations = [_METHOD, *([_EXCHANGE] if found else []), *map(_plain, found)]
    names = {(number, *name.partition(_WITH_LAYERS)[::2]): None for number, name in sources}
    sets = _listed(map(_plain, dict.fromkeys(name for _, name, _ in names)))
    layers = "; ".join(f"{SYMBOLS[number]}: {own}" for number, _, own in sorted(names) if own)
    cited = f" [2–{len(citations)}]" if found else ""
    sentences = [
        f"The basis set was derived from {sets}{cited} with cholbasis {__version__} [1].",
        *([f"It got diffuse layers ({_plain(layers)}), of which {LAYERS}"] if layers else []),
        *_outer_shells(pruned),
        _rule(pruned),
        *_constraints(pruned),
        *_coverage(pruned),
        *_errors(pruned),
        _size(pruned, kinds),
    ]
    numbered = (f"{number}. {citation}" for number, citation in enumerate(citations, 1))
    parts = ["## Basis set", " ".join(sentences), _table(pruned, kinds), "\n".join(numbered)]
    return "\n\n".join(parts) + "\n"


def _plain(text: str) -> str:
    """Keep a name from meaning anything in Markdown."""
    return re.sub(r"([\\`*_\[\]<>|#$&~])", r"\\\1", " ".join(text.split()))


def _listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _kinds(pruned: Pruned) -> Counter[tuple[int, AtomBasis]]:
    """Count the centres with each element and kept set. In a study, each element stands once."""
    if pruned.study:
        return Counter(pruned.study.bases().items())
    rows = zip(pruned.system.molecule.atoms, pruned.system.bases, pruned.kept_shells(), strict=True)
    return Counter((atom.number, replace(basis, shells=shells)) for atom, basis, shells in rows)


def _outer_shells(pruned: Pruned) -> list[str]:
    if not pruned.history.diffuse_electron:
        return []
    text = "For the extra electron it got outer shells, whose exponents fall by a factor of 3."
    centre = f"A centre without a nucleus keeps {centre_text(pruned)}."
    return [text, *[centre] * pruned.history.added_centre]


def _rule(pruned: Pruned) -> str:
    settings = pruned.system.settings
    floor = power_of_ten(settings.floor or 0.0)
    above_floor = f"no eigenvalue of the overlap matrix was below {floor}"
    match pruned.rule:
        case SelectionRule.TAU:
            matrix = "Coulomb" if settings.metric == "coulomb" else "overlap"
            residual = (
                "the sum of the residuals" if settings.criterion == "trace" else "each residual"
            )
            text = (
                f"Shells were selected by a pivoted Cholesky decomposition of the {matrix} matrix, "
                f"until {residual} of the omitted functions was below "
                f"τ = {power_of_ten(settings.tau)}"
            )
            if settings.floor:
                text += f", but passing over any shell that would give an eigenvalue below {floor}"
            return f"{text}."
        case SelectionRule.LEAST_ENERGY:
            return f"The shells that raise the energy least were removed, until {above_floor}."
        case SelectionRule.CRYSTAL_FLOOR:
            mesh = mesh_text(pruned.system)
            return f"Shells were removed until {above_floor} at any k-point ({mesh})."
        case SelectionRule.ACCURACY:
            accuracy = _plain(
                re.sub(r"(?<=[0-9.])(?=[a-df-zA-DF-Z%]|e[Vv])", " ", str(settings.accuracy))
            )
            return (
                "Shells were removed for as long as the errors, estimated to second order from a "
                f"Hartree–Fock calculation, stayed within {accuracy}."
            )
    return "No shell was removed."


def _constraints(pruned: Pruned) -> list[str]:
    system, sentences = pruned.system, []
    if pruned.study:
        sentences.append(
            f"One basis by element serves the whole study. {examined_text(pruned.study)}"
        )
    elif system.settings.common:
        sentences.append("One basis by element serves the whole study.")
    elif system.settings.per_element or system.mesh:
        sentences.append("All atoms of an element keep the same shells.")
    elif system.point_group:
        sentences.append(
            f"Atoms that are equivalent in {_plain(system.point_group)} keep the same shells."
        )
    if system.settings.keep:
        sentences.append(f"The shells of {_listed(map(_plain, system.settings.keep))} were kept.")
    if pruned.history.moved:
        sentences.append("The shells were chosen at another geometry of the same atoms.")
    if pruned.history.monomer:
        sentences.append("The shells were chosen for the whole complex.")
    return sentences


def _estimates(pruned: Pruned) -> list[Estimate]:
    if pruned.study:
        return [member.estimate for member in pruned.study.examined.values()]
    return [pruned.estimate] if pruned.estimate else []


def _coverage(pruned: Pruned) -> list[str]:
    members = pruned.study.examined.values() if pruned.study else ()
    jobs = [estimate.computation for estimate in _estimates(pruned) if estimate.computation]
    covered = dict.fromkeys(part for job in jobs for part in _covered(job))
    if any(member.energy_difference is not None for member in members):
        covered["the energy differences between members with the same atoms"] = None
    if not covered:
        return []
    methods = dict.fromkeys(_plain(job.method) for job in jobs if job.method)
    media = dict.fromkeys(
        "in vacuum" if job.dielectric == 1 else f"at a dielectric constant of {job.dielectric:.3g}"
        for job in jobs
    )
    names = {"hf": "Hartree–Fock", "correlated": "a correlated method"}
    level = f" for {_listed(names.get(name, name) for name in methods)}" if methods else ""
    return [f"The estimate covers {_listed(covered)}{level}, {_listed(media)}."]


def _covered(job: CoveredJob) -> list[str]:
    parts = [str(states) for states in job.excitations]
    parts += ["their oscillator strengths"] * job.intensities
    parts += [f"the energy up to {state_name(state)}" for state in job.states[1:]]
    parts += ["the polarisability"] * bool(job.photon_energies)
    return parts + ["the interaction energy"] * bool(job.monomers)


def _errors(pruned: Pruned) -> list[str]:
    if pruned.energy_rise is not None:
        return [f"This raises the total energy by an estimated {rise_text(pruned.energy_rise)}."]
    estimate = pruned.study.worst.estimate if pruned.study else pruned.estimate
    if estimate is None:
        return []
    members = list(pruned.study.examined.values()) if pruned.study else []
    errors = worst_errors(_estimates(pruned), members)
    against = _plain(estimate.reference.name) if estimate.reference else "the unpruned set"
    sentences = [f"The largest estimated error is {errors}, against {against}."] if errors else []
    return [*sentences, f"It does not cover {estimate.not_covered()}."]


def _size(pruned: Pruned, kinds: Iterable[tuple[int, AtomBasis]]) -> str:
    shell_kinds = purity(shell for _, basis in kinds for shell in basis.shells)
    kind = f", with {shell_kinds} shells" if shell_kinds else ""
    if pruned.study:
        return f"The table gives the contractions{kind}."
    return (
        f"{pruned.functions_kept} of {pruned.system.functions} functions remain{kind}, and their "
        f"smallest eigenvalue is {eigenvalue_text(pruned.diagnostics.min_eigenvalue)}."
    )


def _table(pruned: Pruned, kinds: Counter[tuple[int, AtomBasis]]) -> str:
    heading = ["Element", "Centres", "Primitives", "Contracted", "Functions", "Core potential"]
    rows = [
        [
            SYMBOLS[number],
            "all" if pruned.study else str(count),
            f"({primitives(basis.shells)})",
            f"[{composition(basis.shells)}]",
            str(count_functions(basis.shells)),
            f"{basis.core_electrons} electrons" if basis.ecp or basis.gth_core else "none",
        ]
        for (number, basis), count in sorted(kinds.items(), key=lambda row: (row[0][0], -row[1]))
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in [heading, ["---"] * len(heading), *rows])
