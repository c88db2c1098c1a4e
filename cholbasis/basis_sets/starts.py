"""The sets from which `--basis auto` starts: a valence set, and layers of diffuse shells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cholbasis.basis_sets import library
from cholbasis.basis_sets.augment import augmented
from cholbasis.basis_sets.parents import diffuse_flags, parent_name
from cholbasis.errors import InputError
from cholbasis.model.molecule import Atom
from cholbasis.model.shells import LETTERS, AtomBasis, Ecp, Shell, occupied_momentum

_CANDIDATES: dict[int, tuple[str, ...]] = {
    3: ("cc-pVTZ", "pcseg-2", "cc-pVTZ-PP", "def2-TZVPP"),
    4: ("cc-pVQZ", "pcseg-3", "cc-pVQZ-PP", "def2-QZVPP"),
}
"""By cardinal number. An atom gets the first that has its element and its potential. The second
is for potassium."""
_NEED_TIGHT_D = range(13, 19)
_WITH_TIGHT_D = {3: "cc-pV(T+d)Z", 4: "cc-pV(Q+d)Z"}
"""For aluminium to argon. Without that d shell, the first singlet of H₂S is 90 meV too high."""
_RATIO = 1 / 3
"""Between the layers of a set that has no augmented form. Dunning's have about this ratio."""
_LAYERS_NAME = " with diffuse layers "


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
    name += _LAYERS_NAME + ", ".join(filter(None, letters))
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
