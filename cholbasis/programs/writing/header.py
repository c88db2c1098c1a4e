"""The comments that say how an output was made."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from cholbasis._version import __version__
from cholbasis.model.accuracy import MEV, BindingKind, ElectronBinding, Estimate, amount, state_name
from cholbasis.model.elements import SYMBOLS
from cholbasis.model.molecule import BOHR, Molecule
from cholbasis.model.quantities import Quantity
from cholbasis.model.result import Pruned, SelectionRule, rise_text
from cholbasis.model.shells import composition, purity
from cholbasis.model.study import Examined, Study
from cholbasis.model.system import System
from cholbasis.programs.writing.crystal_lines import crystal_lines, mesh_text

_TITLE_LENGTH = 60
_TYPES_SHOWN = 4
_QUANTITY_NAMES = {
    "excitation": "an excitation energy",
    "difference": "the energy between two states",
    "interaction": "the interaction energy",
    "intensity": "an oscillator strength",
}
_BINDING_KINDS = {
    BindingKind.VALENCE: "a valence anion",
    BindingKind.DIPOLE: "a dipole-bound anion",
    BindingKind.CORRELATION: "an anion that only correlation holds",
}
LAYERS = (
    "the first is that of the set's aug- form, and the others continue the ratio of the last two "
    "exponents. Without such a form, that ratio is 1/3."
)
_SPIN_WORD = r"(?:(?:charge|chrg|mult(?:iplicity)?) *[=:] *)?[-+]?[0-9]{1,3}\b"


def basis_lines(system: System) -> list[str]:
    """Name each set that is used, and the elements that carry it."""
    users: dict[str, dict[str, None]] = {}
    for atom, basis in zip(system.molecule.atoms, system.bases, strict=True):
        user = atom.symbol
        if basis.gth_core is not None:
            user += " with GTH potential"
        if basis.ecp:
            user += " with ECP"
        users.setdefault(basis.name, {})[user] = None
    return [f"{name} on {', '.join(symbols)}" for name, symbols in users.items()]


def rule_line(pruned: Pruned) -> str:
    system, settings = pruned.system, pruned.system.settings
    parts = [
        f"tau = {settings.tau:g}",
        f"method {settings.method}",
        f"criterion {settings.criterion}",
        f"metric {settings.metric}",
    ]
    if settings.accuracy:
        parts = [*["basis auto"] * settings.automatic, f"accuracy {settings.accuracy}"]
    if pruned.rule is SelectionRule.LEAST_ENERGY:
        parts = ["least energy"]
    if system.mesh:
        parts = [mesh_text(system)]
    floor = None if pruned.rule is SelectionRule.LEFT_TO_PROGRAM else settings.floor
    optional = {
        "total accuracy": settings.total_accuracy,
        "level": settings.level,
        "solvent": settings.solvent,
        "role": system.role != "orbital" and system.role,
        "floor": floor and f"{floor:g}",
        "one basis for each": settings.per_element and "element",
        "symmetry": system.point_group,
        "keep": " ".join(settings.keep),
        "keep atoms": settings.keep_atoms,
    }
    return ", ".join(parts + [f"{name} {value}" for name, value in optional.items() if value])


def purity_lines(pruned: Pruned) -> list[tuple[str, str]]:
    kinds = purity(shell for basis in pruned.system.bases for shell in basis.shells)
    return [("Shell kinds", kinds)] if kinds else []


def estimate_lines(pruned: Pruned) -> list[tuple[str, str]]:
    """Describe the errors against the unpruned set, as labelled lines."""
    found, heavy = pruned.estimate, pruned.system.heavy_atoms
    if pruned.energy_rise is not None:
        return [
            ("Cost", f"the total energy rises by {rise_text(pruned.energy_rise)} (an estimate)")
        ]
    if found is None:
        return []
    whole = "starting" if found.reference else "unpruned"
    lines = [("Accuracy", accuracy_text(found))] if found.reference else []
    lines += [("Binding", binding_text(found.binding))] if found.binding else []
    lines += [("Centre", centre_text(pruned))] if pruned.history.added_centre else []
    lines.append(("Errors", f"estimates at the SCF level, against the {whole} set"))
    purpose = "as a margin" + ", which suits correlated methods too" * (not found.mean_field_only)
    for first, second, error, allowance in found.differences():
        text = f"off by {error / MEV:+.2f} meV from {state_name(first)} to {state_name(second)}"
        lines.append(("Difference", f"{text}, and {allowance / MEV:.2f} {purpose}"))
    lines += _excitation_lines(found)
    for estimate in found.properties:
        lines.append(
            (estimate.name.capitalize(), f"{estimate.error:.2f} {estimate.unit} {estimate.detail}")
        )
    for state, total in zip(found.states, found.totals, strict=True):
        share = f" ({total / MEV / heavy:.2f} per non-hydrogen atom)" if heavy > 1 else ""
        lines.append(("Total energy", f"{total / MEV:+.2f} meV{share} for {state_name(state)}"))
    return [*lines, ("Not covered", found.not_covered())]


def accuracy_text(estimate: Estimate) -> str:
    """Say how far a basis of our choice lies from its reference."""
    reference, worst = estimate.reference, estimate.from_reference()
    assert reference
    text = " and ".join(amount(error, unit) for unit, error in worst.items())
    text = f"an estimated {text} from {reference.name}"
    if any(reference.start_errors.values()):
        share = " and ".join(amount(reference.start_errors[unit], unit) for unit in worst)
        text += f", counting {share} for the starting set"
    return text


def binding_text(binding: ElectronBinding) -> str:
    """Say how the extra electron is held, and how strongly."""

    def rough(energy: float) -> str:
        value = float(f"{abs(energy) / MEV:.2g}")
        return f"{value / 1e3:g} eV" if value >= 1e3 else f"{value:g} meV"

    side = "bound" if binding.energy > 0 else "unbound"
    text = f"{_BINDING_KINDS[binding.kind]}, {side} by an estimated {rough(binding.energy)}"
    if binding.in_hartree_fock <= 0:
        return f"{text} (Hartree-Fock does not bind it)"
    return f"{text} ({rough(binding.in_hartree_fock)} in Hartree-Fock)"


def centre_text(pruned: Pruned) -> str:
    place = (round(x * BOHR, 2) + 0.0 for x in pruned.system.molecule.atoms[-1].position)
    shells = composition(pruned.kept_shells()[-1])
    return f"{shells} off the atoms, at {', '.join(f'{x:.2f}' for x in place)} angstrom"


def _excitation_lines(estimate: Estimate) -> list[tuple[str, str]]:
    kinds = estimate.excitation_kinds or ("",) * len(estimate.excitations)
    errors: dict[str, list[str]] = {}
    for kind, error in zip(kinds, estimate.excitations, strict=True):
        errors.setdefault(kind, []).append(f"{error / MEV:+.2f}")
    return [
        ("Excitations", f"off by {', '.join(values)} meV" + (f" ({kind})" if kind else ""))
        for kind, values in errors.items()
    ]


def _title(molecule: Molecule) -> str:
    """Return the file's comment, unless it holds only the charge and multiplicity."""
    stated = molecule.charge is not None or molecule.multiplicity is not None
    if stated and re.fullmatch(rf"(?i)(?:{_SPIN_WORD}[\s,;]*){{1,2}}", molecule.title):
        return ""
    return molecule.title[:_TITLE_LENGTH].strip()


def describe(pruned: Pruned) -> list[str]:
    system, found = pruned.system, pruned.diagnostics
    title = _title(system.molecule)
    return [
        # No users' text in the first two lines, where Python looks for an encoding.
        f"Made by cholbasis {__version__}.",
        "Method: S. Lehtola, J. Chem. Phys. 151, 241102 (2019).",
        *([f"Title: {title}"] if title else []),
        f"Geometry: {len(system.bases)} atoms, charge {system.charge}, "
        f"multiplicity {system.multiplicity}",
        *(f"Basis: {line}" for line in basis_lines(system)),
        *[f"Layers: {LAYERS}"] * system.settings.automatic,
        *(f"{label}: {text}" for label, text in purity_lines(pruned)),
        f"Rule: {rule_line(pruned)}",
        f"Kept: {pruned.functions_kept} of {system.functions} functions, "
        f"{pruned.shells_kept} of {pruned.shells_full} shells",
        *_contraction_lines(pruned),
        f"Smallest eigenvalue {found.min_eigenvalue:.1e}, largest residual "
        f"{found.max_residual:.1e}, residual trace {found.residual_trace:.1e}",
        *(f"{label}: {text}" for label, text in estimate_lines(pruned) + crystal_lines(pruned)),
        *pruned.remarks(),
    ]


def _contraction_lines(pruned: Pruned) -> list[str]:
    """Say which shells each element keeps, and on how many of its centres if they differ."""
    kept: dict[str, Counter[str]] = {}
    for atom, shells in zip(pruned.system.molecule.atoms, pruned.kept_shells(), strict=True):
        kept.setdefault(atom.symbol, Counter())[composition(shells)] += 1
    lines = []
    for symbol, types in kept.items():
        ranked = sorted(types.items(), key=lambda item: (-item[1], item[0]))
        parts = [f"{shells} on {count}" for shells, count in ranked[:_TYPES_SHOWN]]
        if rest := sum(count for _, count in ranked[_TYPES_SHOWN:]):
            parts.append(f"others on {rest}")
        lines.append(f"Kept on {symbol}: {', '.join(parts) if len(ranked) > 1 else ranked[0][0]}")
    return lines


def describe_study(pruned: Pruned) -> list[str]:
    """Describe a common basis, which belongs to no one geometry."""
    assert pruned.study
    bases = pruned.study.bases()
    kinds = purity(shell for basis in bases.values() for shell in basis.shells)
    return [
        *describe(pruned)[:2],
        *(f"Basis: {basis.name} on {SYMBOLS[number]}" for number, basis in bases.items()),
        *[f"Layers: {LAYERS}"] * pruned.system.settings.automatic,
        *([f"Shell kinds: {kinds}"] if kinds else []),
        f"Rule: {rule_line(pruned)}",
        *(f"{label}: {text}" for label, text in study_lines(pruned.study)),
    ]


def study_lines(study: Study) -> list[tuple[str, str]]:
    """Give a common basis, how it was chosen and its worst estimate, as labelled lines."""
    kept = (f"{SYMBOLS[z]} {composition(basis.shells)}" for z, basis in study.bases().items())
    members, worst = list(study.examined.values()), study.worst
    lines = [("Common basis", ", ".join(kept)), ("Members", examined_text(study))]
    if errors := worst_errors([member.estimate for member in members], members):
        against = worst.estimate.reference.name if worst.estimate.reference else "the unpruned set"
        lines.append(("Worst estimate", f"{errors}, against {against} ({worst.name})"))
    return lines


def examined_text(study: Study) -> str:
    chose = sum(member.chose for member in study.examined.values())
    checked = len(study.examined) - chose
    total = f"{study.geometries} geometries" if study.geometries > 1 else "1 geometry"
    return f"Of {total}, {chose} chose it" + (
        f" and {checked} more checked it." if checked else "."
    )


def worst_errors(estimates: Sequence[Estimate], members: Sequence[Examined] = ()) -> str:
    """Name the largest error of each quantity among some estimates, with the start's own in it."""
    worst: dict[Quantity, float] = {}
    for estimate in estimates:
        for quantity, error in estimate.largest().items():
            error = (
                estimate.reference.with_own_error(quantity, error) if estimate.reference else error
            )
            worst[quantity] = max(error, worst.get(quantity, 0.0))
    parts = [
        f"{amount(error, q.unit)} in {_QUANTITY_NAMES.get(q.key, f'the {q.key}')}"
        for q, error in worst.items()
    ]
    if between := [m.energy_difference for m in members if m.energy_difference is not None]:
        parts.append(f"{amount(max(between) / MEV, 'meV')} between the members' ground states")
    return ", and ".join(parts)
