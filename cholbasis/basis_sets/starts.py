"""The sets from which `--basis auto` starts: a valence set, and layers of diffuse shells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from cholbasis.basis_sets import library
from cholbasis.basis_sets.augment import augmented
from cholbasis.basis_sets.parents import diffuse_flags, parent_name
from cholbasis.errors import InputError
from cholbasis.model.molecule import Atom
from cholbasis.model.shells import (
    LETTERS,
    AtomBasis,
    Ecp,
    Shell,
    mean_square_radius,
    occupied_momentum,
)

_CANDIDATES: dict[int, tuple[str, ...]] = {
    2: ("cc-pVDZ", "pcseg-1", "cc-pVDZ-PP", "def2-SVP"),
    3: ("cc-pVTZ", "pcseg-2", "cc-pVTZ-PP", "def2-TZVPP"),
    4: ("cc-pVQZ", "pcseg-3", "cc-pVQZ-PP", "def2-QZVPP"),
}
"""By cardinal number. An atom gets the first that has its element and its potential. The second
is for potassium."""
_NEED_TIGHT_D = range(13, 19)
_WITH_TIGHT_D = {2: "cc-pV(D+d)Z", 3: "cc-pV(T+d)Z", 4: "cc-pV(Q+d)Z"}
"""For aluminium to argon. Without that d shell, the first singlet of H₂S is 90 meV too high."""
_RATIO = 1 / 3
"""Between the layers of a set that has no augmented form. Dunning's have about this ratio."""
_LAYERS_NAME, _CORE_NAME = " with diffuse layers ", " and shells for the outer core"
_OUTER_CORE = {
    3: (1, 0.3),
    4: (1, 0.3),
    11: (2, 4.15),
    12: (2, 4.15),
    19: (3, 11.25),
    20: (3, 11.25),
}
"""For an s-block metal: the quantum number n of its outer core, and Slater's screening σ."""
S_BLOCK_METALS = frozenset(_OUTER_CORE)
"""Those that have no ECP."""
_CORE_RATIO, _CORE_STEPS = 2.5, range(-2, 2)
"""The shells that polarise it have the exponent of the core itself, times these powers of 2.5."""


def valence_set(atom: Atom, ecp: Ecp | None, cardinal_number: int, index: int) -> AtomBasis:
    """Return the valence set for a Hartree–Fock or DFT job. The atom keeps the ECP that it has."""
    if not atom.number:
        raise InputError(
            f"--basis auto has no functions for a centre that is no atom (number {index}). Give it "
            "some, as in --basis auto --basis X=FILE, or remove its line."
        )
    names = _CANDIDATES[cardinal_number]
    if atom.number in _NEED_TIGHT_D:
        names = (_WITH_TIGHT_D[cardinal_number],)
    if basis := named_set(names, atom, ecp):
        return basis
    cause = "no starting set was made for its ECP" if ecp else "beyond krypton it needs an ECP"
    raise InputError(
        f"--basis auto cannot serve {atom.symbol} (atom {index}): {cause}, and we choose none. "
        "Give it that of the def2 or cc-pVnZ-PP sets, in the job or as in --basis auto --basis "
        f"{atom.symbol}=def2-TZVP. Or name a whole set, and prune that with --accuracy."
    )


def with_outer_core(basis: AtomBasis, number: int) -> AtomBasis:
    """Let an s-block metal polarise its outer core, which is all that it has left in a salt.

    A valence set cannot: in cc-pVTZ, Na⁺ has less than half of its polarisability. By Slater's
    rules the core has ζ = (Z − σ)/n and ⟨r²⟩ = (2n + 1)(2n + 2)/4ζ². A Gaussian of angular momentum
    l has this size if its exponent is (2l + 3)/4⟨r²⟩. Exponents that the set has are not repeated.
    """
    if number not in _OUTER_CORE or basis.ecp:
        return basis
    principal, screening = _OUTER_CORE[number]
    top, zeta = min(principal - 1, 1), (number - screening) / principal
    own = (2 * top + 3) * zeta**2 / ((2 * principal + 1) * (2 * principal + 2))
    shells = list(basis.shells)
    for momentum, step in product(range(top + 2), _CORE_STEPS):
        exponent = float(f"{own * _CORE_RATIO**step:.4g}")
        free = [
            s.exponents[0]
            for s in shells
            if s.angular_momentum == momentum and len(s.exponents) == 1
        ]
        if all(abs(np.log(exponent / other)) > np.log(_CORE_RATIO) / 2 for other in free):
            shells.append(Shell(momentum, (exponent,), (1.0,)))
    shells.sort(key=lambda shell: (shell.angular_momentum, mean_square_radius(shell)))
    return replace(basis, name=basis.name + _CORE_NAME, shells=tuple(shells))


def named_set(names: Sequence[str], atom: Atom, ecp: Ecp | None) -> AtomBasis | None:
    """Return the first of these sets that was made for this element with this ECP, or with none."""
    for basis in filter(None, (library.lookup(name, atom.number) for name in names)):
        if atom.ghost or _same_potential(ecp, basis.ecp):
            return replace(basis, ecp=ecp)
    return None


def _same_potential(first: Ecp | None, second: Ecp | None) -> bool:
    """Compare the core, and the exponents of the s channel to the digits that programs print."""
    if not (first and second):
        return first == second
    ours, theirs = (
        sorted({a for terms in ecp.semilocal[:1] for _, a, c in terms if c})
        for ecp in (first, second)
    )
    is_alike = len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-3)
    return first.core_electrons == second.core_electrons and bool(is_alike)


def layered(basis: AtomBasis, number: int, layers: int, trimmed: bool) -> AtomBasis:
    """Give the valence shells of a set so many diffuse layers, in place of those that it has.

    The first layer is that of the set's aug- form, and the others go on in geometric progression.
    Without such a form, each exponent is a third of the one before.
    """
    if not number or not basis.shells:
        return basis
    name = parent_name(basis)
    own = list(zip(basis.shells, diffuse_flags(basis, number), strict=True))
    form = library.lookup(f"aug-{name}", number) if library.is_known(f"aug-{name}") else None
    donors = list(zip(form.shells, diffuse_flags(form, number), strict=True)) if form else own
    shells: list[Shell] = []
    letters = [""] * layers
    for momentum in sorted({shell.angular_momentum for shell in basis.shells}):
        valence = [s for s, diffuse in own if not diffuse and s.angular_momentum == momentum]
        diffuse = [s for s, diffuse in donors if diffuse and s.angular_momentum == momentum]
        count = sum(momentum <= _highest(number, layer, trimmed) for layer in range(layers))
        first = sorted(diffuse, key=lambda shell: -max(shell.exponents))[: min(count, 1)]
        if family := valence + first:
            part = AtomBasis(name, tuple(replace(s, cartesian=family[0].cartesian) for s in family))
            ratio = None if form and valence and first else _RATIO
            for _ in range(count - len(first)):  # One at a time, so that all starts round alike.
                part = augmented(part, 1, name, ratio)
            shells += part.shells
            letters[:count] = [text + LETTERS[momentum] for text in letters[:count]]
    name += (
        _LAYERS_NAME + ", ".join(filter(None, letters)) + _CORE_NAME * (_CORE_NAME in basis.name)
    )
    return replace(basis, name=name, shells=tuple(shells))


def _highest(number: int, layer: int, trimmed: bool) -> int:
    """Return the highest angular momentum in a layer, counted from 0.

    Far out, the s and p shells of several atoms together stand in for higher ones on a single atom.
    In a trimmed start they do so from the first layer on.
    """
    is_hydrogen = occupied_momentum(number) == 0
    if trimmed:
        return (1, 0, -1)[min(layer, 2)] if is_hydrogen else (2, 2, 1)[min(layer, 2)]
    return len(LETTERS) if layer < 2 else 1 if is_hydrogen else 2
