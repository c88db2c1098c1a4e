"""What an input file has to say, in terms that every program shares."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cholbasis.model.elements import SYMBOLS
from cholbasis.model.lattice import Lattice
from cholbasis.model.mesh import Mesh
from cholbasis.model.molecule import BOHR, Atom, Fragment
from cholbasis.model.shells import Ecp, Shell, count_functions
from cholbasis.programs.writing.methods import FUNCTIONALS


@dataclass(frozen=True, slots=True)
class Content:
    """All that a centre carries. Centres with equal content share a label."""

    number: int
    ghost: bool
    orbital: tuple[Shell, ...]
    fitting: tuple[Shell, ...]
    ecp: Ecp | None
    guess: tuple[Shell, ...]
    """A small basis to project the initial guess from."""
    gth_core: int | None = None


@dataclass(frozen=True, slots=True)
class Kind:
    """The centres of one content."""

    content: Content
    serial: int
    """Counts the kinds of one element, from 1. Bare centres count as hydrogen."""
    atoms: list[int]
    """Numbers from 1, in the order of the geometry."""

    @property
    def symbol(self) -> str:
        """Few programs know a centre of no element, so it is written as a ghost of hydrogen."""
        return SYMBOLS[self.content.number or 1]

    @property
    def empty(self) -> bool:
        return not self.content.orbital and not self.content.fitting


@dataclass(eq=False)
class Specification:
    """All that a writer needs: the centres, their shells, the state and the method."""

    atoms: Sequence[Atom]
    contents: Sequence[Content]
    charge: int
    multiplicity: int
    role: str
    """Of the fitting basis; `orbital` if there is none."""
    symmetric: bool
    """The program may use symmetry."""
    method: str | None
    """The method of a whole job, in lower case if it is one that we know."""
    min_eigenvalue: float | None = None
    """Of the orbital basis, if it is known."""
    crystal: tuple[Lattice, Mesh] | None = None
    fragments: tuple[Fragment, ...] = ()
    """None, or two or more, each with its charge and multiplicity."""
    eigenvalue_as_seen: bool = False
    moves_atoms: bool = False
    """Whether `min_eigenvalue` is in the program's norms, and whether the job may lower it."""
    discards: bool = False
    """The program is to discard the eigenvectors below `min_eigenvalue`."""
    per_element: bool = False
    """The user has asked for one basis for each element."""
    diffuse_electron: bool = False
    """The shells were chosen for one, though this may be the job of the neutral."""

    def __post_init__(self) -> None:
        atoms, contents = self.atoms, self.contents
        kinds: dict[Content, Kind] = {}
        serials: Counter[int] = Counter()
        self.centres: list[tuple[Kind, list[float]]] = []
        """Each atom's kind and position in ångström."""
        for index, (atom, content) in enumerate(zip(atoms, contents, strict=True), 1):
            kind = kinds.get(content)
            if kind is None:
                serials[atom.number or 1] += 1
                kind = kinds[content] = Kind(content, serials[atom.number or 1], [])
            kind.atoms.append(index)
            self.centres.append((kind, [x * BOHR for x in atom.position]))
        self.kinds = list(kinds.values())
        self.orbital = {s for kind in self.kinds for s in kind.content.orbital}
        self.fitting = {s for kind in self.kinds for s in kind.content.fitting}
        self.functions = sum(count_functions(k.content.orbital) * len(k.atoms) for k in self.kinds)
        self.has_ecp = any(kind.content.ecp for kind in self.kinds)
        is_uniform = len(self.kinds) == len(serials) and not any(a.ghost for a in atoms)
        self.needs_no_labels = self.per_element and is_uniform
        self.open_shell = self.multiplicity > 1
        cores = sum(content.ecp.core_electrons for content in contents if content.ecp)
        cores += sum(content.gth_core or 0 for content in contents)
        self.has_gth = any(kind.content.gth_core is not None for kind in self.kinds)
        electrons = sum(atom.nuclear_charge for atom in atoms) - cores - self.charge
        self.has_beta = electrons >= self.multiplicity

    @property
    def neutral_first(self) -> bool:
        """Whether it is that anion, which is to start from the neutral's orbitals."""
        return self.diffuse_electron and (self.charge, self.multiplicity) == (-1, 2)

    @property
    def needs_far_grid(self) -> bool:
        """Whether a functional must be integrated far out, where the usual radial grids end."""
        return self.diffuse_electron and self.method in FUNCTIONALS

    def folded(self) -> Specification:
        """Give the shells of a ghost that sits on an atom to that atom, which is the same basis."""
        nuclei = {atom.position: i for i, atom in enumerate(self.atoms) if not atom.ghost}
        contents = dict(enumerate(self.contents))
        for index, atom in enumerate(self.atoms):
            if atom.ghost and (host := nuclei.get(atom.position)) is not None:
                on_atom, extra = contents[host], contents.pop(index)
                orbital, fitting = (
                    tuple(sorted(shells, key=lambda shell: shell.angular_momentum))
                    for shells in (on_atom.orbital + extra.orbital, on_atom.fitting + extra.fitting)
                )
                contents[host] = replace(on_atom, orbital=orbital, fitting=fitting)
        if len(contents) == len(self.atoms):
            return self
        atoms = [self.atoms[index] for index in contents]
        return replace(self, atoms=atoms, contents=list(contents.values()), fragments=())

    def too_close(self, distance: float) -> tuple[int, int] | None:
        """Find two centres, counted from 1, that carry shells and are within so many ångström."""
        used = np.array([i for i, (kind, _) in enumerate(self.centres) if not kind.empty])
        positions = np.array([self.centres[i][1] for i in used])
        order = np.argsort(positions @ (along := np.array([0.48, 0.6, 0.64])))
        heights = positions[order] @ along
        # Only neighbours in this order can be close.
        for shift in range(1, len(order)):
            if (heights[shift:] - heights[:-shift]).min() > distance:
                break
            gaps = np.linalg.norm(positions[order[shift:]] - positions[order[:-shift]], axis=1)
            if gaps.min() <= distance:
                first, second = sorted(used[order[gaps.argmin() + np.array([0, shift])]].tolist())
                return first + 1, second + 1
        return None
