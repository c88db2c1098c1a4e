"""The public Python interface."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from cholbasis.cholesky.rules import evaluate
from cholbasis.cholesky.runtime import Runtime
from cholbasis.errors import CholbasisWarning, InputError
from cholbasis.geometries.ase import molecule_of
from cholbasis.geometries.xyz import from_pairs
from cholbasis.linalg import orthogonal
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.pivoting import Rule
from cholbasis.model.accuracy import State
from cholbasis.model.message import Message, MessageKind
from cholbasis.model.molecule import Molecule
from cholbasis.model.result import History, Pruned, SelectionRule
from cholbasis.model.settings import (
    CRITERIA,
    DEFAULT_EPSILON,
    DEFAULT_TAU,
    METHODS,
    UNITS,
    Settings,
    check_choice,
    check_threshold,
)
from cholbasis.model.shells import Shell
from cholbasis.model.system import System
from cholbasis.programs import DEFAULT_FORMAT
from cholbasis.storage import result as record
from cholbasis.workflow.pipeline import Pipeline
from cholbasis.workflow.preparing.recipe import Recipe
from cholbasis.workflow.reading.files import Reading
from cholbasis.workflow.reusing import monomers, reuse
from cholbasis.workflow.selecting import select
from cholbasis.workflow.writing.added_centre import suits_task, takes_centre
from cholbasis.workflow.writing.conforming import with_default_floor
from cholbasis.workflow.writing.objects import from_mole, to_pyscf
from cholbasis.workflow.writing.shared_shells import SharedShells
from cholbasis.workflow.writing.target import OutputOptions


class _Default(str):
    """A default that can be told from the same text given by the caller."""


class _DefaultNumber(float):
    """A default that can be told from the same number given by the caller."""


_TAU = _DefaultNumber(DEFAULT_TAU)
_INVARIANT: Any = _Default("invariant")
_ANGSTROM: Any = _Default("angstrom")
_GAUSSIAN = _Default(DEFAULT_FORMAT)


@runtime_checkable
class _Mole(Protocol):
    def atom_coords(self) -> Any: ...


@runtime_checkable
class _Atoms(Protocol):
    def get_atomic_numbers(self) -> Any: ...


_OPTIONS = {field.name for field in fields(Settings)} - {"job", "common"}
_Built = TypeVar("_Built")
_Path = str | os.PathLike[str]
_Sets = _Path | Sequence[_Path]
_Geometry = _Path | Sequence[tuple[str | int, Sequence[float]]] | _Mole | _Atoms


@dataclass(frozen=True, slots=True)
class PrunedAtom:
    """One centre of a result."""

    symbol: str
    """That of its element."""
    ghost: bool
    """It has functions, but neither a nucleus nor electrons."""
    position_bohr: tuple[float, float, float]
    """x, y and z, in bohr."""
    shells: tuple[Shell, ...]
    """All shells of the unpruned basis.

    Each has `angular_momentum`, `exponents`, `coefficients` and `cartesian`.
    """
    kept: tuple[bool, ...]
    """One flag for each of `shells`."""


class Result:
    """A pruned basis. `prune`, `unpruned` and `load` make one."""

    def __init__(self, pruned: Pruned) -> None:
        self._pruned = pruned
        found = pruned.diagnostics
        self.functions_full: int = pruned.system.functions
        """The number of functions in the unpruned basis."""
        self.functions_kept: int = pruned.functions_kept
        """The number of functions in the pruned basis."""
        self.min_eigenvalue: float = found.min_eigenvalue
        """Of the kept functions' overlap; 0 if it is singular to working precision."""
        self.max_residual: float = found.max_residual
        """The largest squared distance of a dropped function from the kept span."""
        self.residual_trace: float = found.residual_trace
        """The sum of those squared distances over all dropped functions."""
        self.within_tau: bool | None = pruned.within_tau
        """False if `min_eigenvalue=` cost the τ promise; None if τ did not choose the shells."""
        self.estimate: dict[str, Any] | None = record.estimates(pruned).get("estimate")
        """The estimated errors of a result that `accuracy=` chose, as its JSON holds them."""
        self.energy_rise_meh: float | None = record.figures(pruned).get("energy_rise_meh")
        """The estimated cost of the shells that the cure of a whole job has dropped, in mEh."""
        self.kmesh: tuple[int, int, int] | None = pruned.system.mesh
        """The mesh of k-points of a crystal; None for a molecule."""

    def __repr__(self) -> str:
        return f"<cholbasis.Result: {self.functions_kept} of {self.functions_full} functions>"

    @cached_property
    def atoms(self) -> tuple[PrunedAtom, ...]:
        """Each centre with its shells, in the order of the geometry."""
        system = self._pruned.system
        rows = zip(system.molecule.atoms, system.bases, self._pruned.kept, strict=True)
        return tuple(PrunedAtom(a.symbol, a.ghost, a.position, b.shells, k) for a, b, k in rows)

    def at(
        self,
        geometry: _Geometry,
        *,
        unit: Literal["angstrom", "bohr"] = _ANGSTROM,
        frame: int | None = None,
    ) -> Result:
        """Move the atoms, with their shells, to other positions, and compute the figures there.

        Warns if the τ promise or the floor no longer holds.

        Args:
            geometry: The same atoms in the same order, in any form that `prune` takes.
            unit: Of the positions. By default it is what the file says, or else ångström.
            frame: Which geometry of a trajectory to take, counted from 1.

        Returns:
            The same shells, with the figures of the new geometry.
        """
        molecule = _molecule(geometry, unit, frame)
        pruned = reuse.at(self._pruned, molecule, Runtime())
        _warn([*molecule.warnings, *pruned.system.warnings, *reuse.broken(self._pruned, pruned)])
        return Result(pruned)

    def fragment(self, number: int, *, ghosts: bool = False) -> Result:
        """Take one fragment, with the shells that it has in the whole.

        Args:
            number: Which fragment, counted from 1.
            ghosts: Keep the other fragments as ghost atoms, as a counterpoise correction needs.

        Returns:
            The monomer, with its own charge and multiplicity.
        """
        pruned = monomers.monomer(self._pruned, number, ghosts, Runtime())
        _warn(pruned.warnings)
        return Result(pruned)

    def to_text(
        self,
        format: str = _GAUSSIAN,
        *,
        job: str | None = None,
        template: _Path | None = None,
        orbital_basis: _Sets = (),
    ) -> str:
        """Return what `cholbasis prune` writes. Warn if the program's limits change the shells.

        Args:
            format: `"gaussian"`, `"nwchem"`, `"qchem"`, `"psi4"`, `"orca"`, `"pyscf"`, `"cp2k"`,
                `"openmolcas"` or `"json"`; `"methods"` for a paragraph in Markdown; or for a basis
                by element a format of the Basis Set Exchange, such as `"molpro"`. By default a
                program's input comes back, and anything else is written for Gaussian.
            job: Write a whole input for this method, such as `"b3lyp"` or `"mp2"`.
            template: An input file of your own, whose `{{placeholders}}` are filled.
            orbital_basis: The orbital basis to write beside a pruned fitting set: a name, or the
                JSON file of a result.

        Returns:
            The text of the file.
        """
        template_path = None if template is None else os.fspath(template)
        options = OutputOptions(_said(format), job, template_path, _names(orbital_basis))
        heard: list[Message] = []
        pipeline = Pipeline(options.target(self._pruned.system.molecule), Runtime(), heard.append)
        # The warnings about the choice itself were given when this result was made.
        pipeline.check(replace(self._pruned.system, warnings=()), self._pruned.history)
        pruned = pipeline.fit_to_program(self._pruned)
        text = pipeline.write(replace(pruned, warnings=())).text
        _warn(pruned.notes[len(self._pruned.notes) :])
        _warn([message.text for message in heard if message.kind is MessageKind.WARNING])
        return text

    def to_pyscf(self, **options: Any) -> Any:
        """Build a `pyscf.gto.Mole` in the kept shells.

        Args:
            **options: Further keywords for `pyscf.gto.M`, such as `verbose=0`.

        Returns:
            A built `Mole`, or for a crystal a `Cell`, whose `kpts` are the points of the mesh.
        """
        return to_pyscf(self._pruned, options)


def prune(
    geometry: _Geometry,
    basis: _Sets = (),
    *,
    tau: float = _TAU,
    method: Literal["invariant", "paper"] = _INVARIANT,
    criterion: Literal["max", "trace"] = "max",
    metric: Literal["overlap", "coulomb"] = "overlap",
    role: Literal["orbital", "jkfit", "jfit", "rifit"] | None = None,
    augment: int = 0,
    cartesian: bool | None = None,
    min_eigenvalue: float | None = None,
    symmetry: bool | Literal["d2h", "full"] | None = None,
    keep: _Sets | None = None,
    keep_atoms: str | None = None,
    charge: int | None = None,
    multiplicity: int | None = None,
    unit: Literal["angstrom", "bohr"] = _ANGSTROM,
    frame: int | None = None,
    accuracy: str | None = None,
    state: State | Sequence[State] = (),
    excitations: int = 0,
    kmesh: str | Sequence[int] | None = None,
    periodic: bool = False,
    fragment: str | Sequence[str] = (),
    total_accuracy: str | None = None,
    level: str | None = None,
    excitation_kind: str | Sequence[str] = (),
    per_irrep: bool = False,
    polarisability: bool = False,
    photon_energy: str | Sequence[str] = (),
    allow_uncovered: bool = False,
    solvent: str | float | None = None,
    per_element: bool = False,
    intensities: bool = False,
) -> Result:
    """Prune a basis set at one geometry, or cure the basis of a job.

    Each keyword is the option of `cholbasis prune` of the same name. Give a list where the option
    repeats. `state`, `excitations` and the keywords from `total_accuracy` on say what `accuracy`
    covers; a program's input says that itself.

    Args:
        geometry: The file of a job or a geometry, pairs such as `("O", (0, 0, 0))`, an ASE
            `Atoms`, or a PySCF `Mole` or `Cell`.
        basis: A basis set's name or file, or a list with exceptions, such as
            `["daug-pc-2", "H=aug-pc-1", "7=taug-pc-2"]`. By default it is that of the job or of
            PySCF's object. `"auto"` chooses the smallest basis that we find within `accuracy` of
            the basis-set limit; other names beside it stand for the job's own sets.
        tau: How far a dropped function may be from the kept ones, as a squared distance. The
            default is 1e-6. If it is not given, a whole job also gets the floor that it needs.
        method: How to pivot. `"invariant"` does not depend on the orientation or on the order of
            the atoms; `"paper"` is the published rule. For a level of theory, see `level`.
        criterion: Hold the largest residual to `tau` (`"max"`), or their sum (`"trace"`).
        metric: `"coulomb"` measures distances as density fitting does, for fitting sets.
        role: What the set is for. By default it is what its library says.
        augment: Add this many diffuse shells for each angular momentum.
        cartesian: True for Cartesian shells and False for spherical ones, whatever the set defines.
        min_eigenvalue: The floor: drop shells until no eigenvalue of the overlap is below it, even
            shells that `tau` would keep. By default it is what a whole job's program needs, and
            1e-6 for `accuracy` and for a crystal's structure.
        symmetry: Treat atoms alike that are equivalent under the largest subgroup of D2h (True or
            `"d2h"`), or under the whole point group (`"full"`).
        keep: A smaller basis set whose shells are never dropped, given like `basis`.
        keep_atoms: The atoms that lose no shell, counted from 1, as in `"1-3,7"`.
        charge: The total charge. By default it is that of the file or object, or else 0.
        multiplicity: 2S + 1. By default it is that of the file or object, or else the lowest.
        unit: Of the positions in a geometry file or in pairs. By default it is what the file
            says, or else ångström.
        frame: Which geometry of a trajectory to take, counted from 1.
        accuracy: Instead of `tau`: keep the fewest shells that give the job's results to within
            this, such as `"10meV"`, or `"1%"` for a polarisability. It is an estimate, and needs
            PySCF. For `basis="auto"` the default is 50 meV and 1 %, and for a weakly bound anion a
            tenth of its binding energy.
        state: Further states to cover, as pairs of charge and multiplicity, such as `[(-1, 2)]`.
        excitations: Cover this many of the lowest excited states.
        kmesh: Prune a crystal, on this mesh of k-points, such as `"6x6x6"` or `(6, 6, 6)`.
        periodic: Prune a crystal, on a mesh chosen from its cell.
        fragment: The atoms of each monomer, with its charge and multiplicity if needed, such as
            `["1-3", "4-5:-1,1"]`. The atoms that are left form the last.
        total_accuracy: A looser bound on total energies, per non-hydrogen atom, such as
            `"100meV"`. By default it is `accuracy`, and 1 eV for `basis="auto"`.
        level: The job's method: `"hf"`, `"dft"`, `"correlated"`, or a functional such as
            `"b3lyp"`. Hartree–Fock and DFT need fewer shells.
        excitation_kind: Which excited states to cover, of
            `"same-spin"`, `"triplet"`, `"spin-flip"`, `"ionised"`, `"attached"`.
            The default is `"same-spin"`.
        per_irrep: Cover `excitations` states in each irreducible representation.
        polarisability: Cover the polarisability, to 1 % unless `accuracy` is a percentage.
        photon_energy: Cover the polarisability at these frequencies too, such as `"589nm"`,
            `"2.1eV"` or `"0.0773au"`.
        allow_uncovered: Go on although the job computes something that cannot be estimated.
        solvent: Cover the molecule in this solvent, such as `"water"`, or in one of this
            dielectric constant.
        per_element: All atoms of an element keep the same shells, under any rule.
        intensities: Cover the oscillator strengths of the excited states, each to 10 % or 0.005.

    Returns:
        The kept shells and their figures.

    Raises:
        CholbasisError: For input that cannot be used.
    """
    settings = _settings({name: value for name, value in locals().items() if name in _OPTIONS})
    # A stored result's settings may be passed back. Beside an accuracy, they name the default τ
    # and its method, which had no say.
    is_repeated = bool(settings.accuracy) and tau == DEFAULT_TAU and method is not _INVARIANT
    recipe = Recipe(settings, tau_given=tau is not _TAU and not is_repeated)
    system = _system(geometry, recipe, unit, frame)
    # A job is cured now, but fitted to a program's limits only when its format is known.
    own_job = OutputOptions().target(system.molecule)
    may_add_centre = settings.automatic and (
        takes_centre(system, own_job) if own_job.job else suits_task(system)
    )
    pruned = with_default_floor(select(system, Runtime(), may_add_centre), own_job, Runtime())
    _warn(pruned.warnings)
    return Result(pruned)


def prune_together(
    geometries: Sequence[_Geometry], basis: _Sets = (), **options: Any
) -> list[Result]:
    """Choose one basis by element for a whole study, as `cholbasis batch --common` does.

    Args:
        geometries: The members, each in any form that `prune` takes. A file may have many frames.
        basis: `"auto"`, or the set to prune. By default it is that of the jobs.
        **options: The keywords of `prune`, but for `unit` and `frame`. Unless `basis` is `"auto"`,
            `accuracy` must be among them.

    Returns:
        A result for each geometry, in their order. Each also holds the whole common basis, which is
        what `to_text("methods")` and the formats of the Basis Set Exchange write.
    """
    if unknown := sorted(options.keys() - _OPTIONS):
        raise InputError(f"prune_together has no option {unknown[0]}. Give those of prune.")
    if isinstance(geometries, str | os.PathLike):
        geometries = [geometries]
    settings = _settings(options | {"basis": basis, "per_element": True, "common": True})
    if not settings.accuracy:
        raise InputError(
            'prune_together needs an accuracy, as in accuracy="10meV", or basis="auto".'
        )
    recipe = Recipe(settings, tau_given="tau" in options)
    from cholbasis.workflow.studying.choice import results_of_study  # It needs PySCF.

    molecules = [molecule for geometry in geometries for molecule in _frames(geometry)]
    results = results_of_study(molecules, recipe, Runtime())
    for pruned in results:
        _warn([*pruned.system.molecule.warnings, *pruned.system.warnings, *pruned.warnings])
    return [Result(pruned) for pruned in results]


def _frames(geometry: _Geometry) -> Iterator[Molecule]:
    if not isinstance(geometry, str | os.PathLike):
        yield _molecule(geometry, None, None)
        return
    for found in Reading().frames(os.fspath(geometry)):
        if isinstance(found, InputError):
            raise found
        yield found


class MolePruner:
    """Prunes each `Mole` or `Cell` of a PySCF script, so that the same atoms keep the same shells.

    Args:
        by_element: The atoms of an element keep the same shells, and so need no new labels.
        **options: The keywords of `prune`, but for `unit` and `frame`. Of `state`, an object takes
            those that its electrons allow.
    """

    def __init__(self, *, by_element: bool = False, **options: Any) -> None:
        if unknown := sorted(options.keys() - _OPTIONS):
            raise InputError(f"MolePruner has no option {unknown[0]}. Give those of prune.")
        settings = _settings({"basis": ()} | options)
        self._shells = SharedShells(settings, "tau" in options, by_element)

    def __call__(self, mol: _Built) -> _Built:
        """Change the basis of a built object in place.

        Args:
            mol: A built `Mole` or `Cell`. Anything else is left as it is.

        Returns:
            The same object.
        """
        if isinstance(mol, _Mole):
            _warn(self._shells.prune(mol))
        return mol


def unpruned(
    geometry: _Geometry,
    basis: _Sets = (),
    *,
    augment: int = 0,
    cartesian: bool | None = None,
    charge: int | None = None,
    multiplicity: int | None = None,
    unit: Literal["angstrom", "bohr"] = _ANGSTROM,
    frame: int | None = None,
    kmesh: str | Sequence[int] | None = None,
) -> Result:
    """Return the whole basis as a result, to compare a pruned one with.

    Args:
        geometry: A job or a geometry, in any form that `prune` takes.
        basis: A basis set's name or file, or a list with exceptions, as for `prune`.
        augment: Add this many diffuse shells for each angular momentum.
        cartesian: True for Cartesian shells and False for spherical ones, whatever the set defines.
        charge: The total charge. By default it is that of the file or object, or else 0.
        multiplicity: 2S + 1. By default it is that of the file or object, or else the lowest.
        unit: Of the positions in a geometry file or in pairs. By default it is what the file
            says, or else ångström.
        frame: Which geometry of a trajectory to take, counted from 1.
        kmesh: Take it as a crystal, on this mesh of k-points, such as `"6x6x6"` or `(6, 6, 6)`.

    Returns:
        A result that keeps every shell.
    """
    settings = Settings(
        _names(basis),
        augment=augment,
        cartesian=cartesian,
        charge=charge,
        multiplicity=multiplicity,
        kmesh=_mesh(kmesh),
    )
    settings.refuse_automatic("unpruned")
    system = _system(geometry, Recipe(settings), unit, frame)
    whole = evaluate(system, system.shell_flags(True), ("Not pruned.",), Runtime())
    return Result(replace(whole, history=History(SelectionRule.UNPRUNED)))


def load(path: _Path) -> Result:
    """Open a result that `--format json` or `--report` stored.

    Args:
        path: The JSON file, from this release or any earlier one.

    Returns:
        The result as it was stored.
    """
    return Result(record.load(os.fspath(path)))


def orthogonalizer(
    overlap: ArrayLike,
    *,
    tau: float = DEFAULT_TAU,
    epsilon: float = DEFAULT_EPSILON,
    shells: ArrayLike | None = None,
    method: Literal["invariant", "paper"] = "invariant",
    criterion: Literal["max", "trace"] = "max",
) -> Floats:
    """Find X with XᵀSX = 1 for any overlap matrix S, leaving out the redundant functions.

    Args:
        overlap: S[function, function], real and symmetric. It need not be normalised; both
            thresholds apply to the normalised matrix.
        tau: How far a dropped function may be from the kept ones, as a squared distance.
        epsilon: Eigenvectors of the kept functions' overlap with a smaller eigenvalue are left out.
        shells: A shell number for each function, so that shells are kept or dropped whole.
        method: How to pivot on shells, as for `prune`. It matters only with `shells`.
        criterion: Hold the largest residual to `tau` (`"max"`), or their sum (`"trace"`).

    Returns:
        X[function, orbital], with zero rows for the functions that are dropped.
    """
    check_threshold("tau", tau)
    check_threshold("epsilon", epsilon)
    check_choice("method", method, METHODS)
    check_choice("criterion", criterion, CRITERIA)
    matrix, scales = orthogonal.normalised(overlap)
    numbers = None if shells is None else np.asarray(shells)
    if numbers is not None and numbers.shape != scales.shape:
        raise InputError(f"shells has shape {numbers.shape}. Give {len(scales)} shell numbers.")
    rule = Rule(tau, method == "invariant", criterion == "trace")
    kept = orthogonal.pivots(matrix, rule, numbers, None)
    return orthogonal.canonical(matrix, kept, epsilon) * scales[:, None]


def _settings(options: dict[str, Any]) -> Settings:
    """Bring options into the forms that the command line gives them."""
    forms: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(("basis", "fragment", "excitation_kind", "photon_energy"), _names),
        "keep": lambda sets: _names(sets or ()),
        "tau": float,
        "method": str,
        "symmetry": lambda given: "d2h" if given is True else given or None,
        "state": _states,
        "kmesh": _mesh,
        "solvent": lambda given: None if given is None else str(given),
    }
    return Settings(**options | {k: forms[k](options[k]) for k in options.keys() & forms})


def _states(states: State | Sequence[State]) -> tuple[State, ...]:
    numbers = np.atleast_2d(np.array(states, dtype=object)) if len(states) else np.empty((0, 2))
    if numbers.shape[1:] != (2,) or not all(isinstance(n, int | np.integer) for n in numbers.flat):
        raise InputError("state: give pairs of charge and multiplicity, as in [(0, 1), (0, 3)].")
    return tuple((int(charge), int(multiplicity)) for charge, multiplicity in numbers)


def _mesh(mesh: str | Sequence[int] | None) -> str | None:
    return mesh if mesh is None or isinstance(mesh, str) else "x".join(map(str, mesh))


def _names(sets: _Sets) -> tuple[str, ...]:
    return (str(sets),) if isinstance(sets, str | os.PathLike) else tuple(map(str, sets))


def _warn(messages: Sequence[str], depth: int = 3) -> None:
    for message in messages:
        warnings.warn(message, CholbasisWarning, stacklevel=depth)


def _said(value: str | None) -> str | None:
    return None if isinstance(value, _Default) else value


def _molecule(geometry: _Geometry, unit: str | None, frame: int | None) -> Molecule:
    unit = _said(unit)
    check_choice("unit", unit or UNITS[0], UNITS)
    if isinstance(geometry, str | os.PathLike):
        return Reading(unit, frame).molecule(os.fspath(geometry))
    if not isinstance(geometry, _Mole | _Atoms):
        return from_pairs(geometry, unit)
    if unit or frame:
        raise InputError("this object has its own unit and one geometry. Leave out unit and frame.")
    return (
        from_mole(geometry)
        if isinstance(geometry, _Mole)
        else molecule_of(geometry, "the ASE Atoms")
    )


def _system(geometry: _Geometry, recipe: Recipe, unit: str | None, frame: int | None) -> System:
    molecule = _molecule(geometry, unit, frame)
    system = recipe.system(molecule, Runtime())
    _warn(molecule.warnings + system.warnings, 4)
    return system
