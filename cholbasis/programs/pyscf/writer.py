"""PySCF: a script that builds `mol`, and the same data for use in Python."""

from __future__ import annotations

import re
from typing import Any, ClassVar

import numpy as np

from cholbasis.errors import FormatError
from cholbasis.model.cores import has_filled_shells
from cholbasis.model.demands import Thresholds
from cholbasis.model.nested import nested_ecp, nested_shell
from cholbasis.programs.pyscf.neutral_first import NEUTRAL_FIRST
from cholbasis.programs.writing import periodic
from cholbasis.programs.writing.methods import FUNCTIONALS
from cholbasis.programs.writing.neutral_first import at_top_of_script
from cholbasis.programs.writing.specification import Kind
from cholbasis.programs.writing.writer import CHARGE, Writer

_AFTER_HARTREE_FOCK = {
    "mp2": ["pt = mf.MP2().run()"],
    "cisd": ["ci = mf.CISD().run()"],
    "qcisd": ["ci = mf.QCISD().run()"],
    "qcisd(t)": ["ci = mf.QCISD().run()", 'print("E(QCISD(T)) =", ci.e_tot + ci.qcisd_t())'],
    "ccsd": ["cc = mf.CCSD().run()"],
    "ccsd(t)": ["cc = mf.CCSD().run()", 'print("E(CCSD(T)) =", cc.e_tot + cc.ccsd_t())'],
}
_FAR_GRID = ("from pyscf.dft import radi", "mf.grids.radi_method = radi.becke")
_SCANDIUM = 21
_NONLOCAL = ("wb97x-v", "wb97m-v")


class PySCF(Writer):
    program = "PySCF"
    max_angular_momentum = 12
    spin_placeholder = "keywords"
    bohr_pattern = r"\bunit\s*=\s*.(b|au)"
    threshold_placeholder = "basis"
    state_pattern = rf"\bcharge *= *{CHARGE}"
    threshold_syntax = "scf.hf.overlap_zero_eigenvalue_threshold = 1e-{}"
    # A functional goes by its parts in Libxc, since PySCF's own `lda` is exchange alone, and its
    # `b3lyp` depends on the version. It lacks the dispersion term of wb97x-d.
    method_names: ClassVar[dict[str, str]] = {
        **{name: name for name in ("hf", *_AFTER_HARTREE_FOCK)},
        **{name: parts for name, parts in FUNCTIONALS.items() if name != "wb97x-d"},
    }
    # Its SCF took 8 cycles at λmin = 1e-7, up to 43 at 2e-8, and failed at 3e-9.
    thresholds = Thresholds(default=1e-6, lowest=1e-10, safe=1e-7, normalises_cartesian=False)
    crystals = "job"
    gth = True
    centre_label = "X-H"
    reads_neutral = "give its density, with the lowest empty orbital filled, as dm0"

    def check(self) -> None:
        super().check()
        spec = self.spec
        periodic.check_job(spec, self.program)
        correlated = spec.method in _AFTER_HARTREE_FOCK
        if spec.crystal and (correlated or spec.method in _NONLOCAL):
            raise self.refusal(f"--job {spec.method} for a crystal", "Use pbe or hf, or --template")
        if spec.open_shell and spec.method in ("qcisd", "qcisd(t)"):
            raise self.refusal(f"--job {spec.method} for an open shell", "Use ccsd")
        if correlated and spec.fitting and spec.method != "mp2":
            raise self.refusal(f"--job {spec.method} with a fitting basis", "Use --template")

    def screening(self) -> tuple[str, float]:
        """Return the setting that keeps the integrals' errors below a lowered threshold."""
        return ("precision", 1e-10) if self.spec.crystal else ("direct_scf_tol", 1e-14)

    def advice(self) -> list[str]:
        needs = "a method, such as mol.HF().run()"
        if self.spec.crystal:
            needs = "a method, such as cell.KRKS(kpts=kpts).density_fit().run()"
        if not self.spec.orbital:
            needs = "an orbital basis in mol, and density_fit(auxbasis=auxbasis)"
        guess = "minao (the default), which projects from a small basis. Not atom."
        if self._guess() != "minao":
            guess = f"{self._guess()}, as PySCF's others do not know the core of this ECP."
        if self.template:
            return [f"Initial guess: {guess}"]
        return [
            "A whole job." if self.method else f"The script needs {needs}.",
            f"Initial guess: {guess}",
        ]

    def with_neutral_first(self, text: str) -> str | None:
        """Replace the default guess, so that a script's own stays in force."""
        return at_top_of_script(text, NEUTRAL_FIRST) if self._guess() == "minao" else None

    def _guess(self) -> str:
        """Name the guess. minao stops on a core with an open f shell.

        It also gives scandium a 4p electron, and stops if the set has no p shell for that.
        """
        for content in (kind.content for kind in self.spec.kinds if kind.content.ecp):
            has_p = any(shell.angular_momentum == 1 for shell in content.orbital)
            is_bare_scandium = content.number == _SCANDIUM and not has_p
            if is_bare_scandium or not has_filled_shells(content.number, content.ecp):
                return "1e"
        return "minao"

    @staticmethod
    def _label(kind: Kind) -> str:
        label = f"{kind.symbol}{kind.serial}"
        return f"X-{label}" if kind.content.ghost else label

    def atoms(self) -> list[tuple[str, list[float]]]:
        """List each atom's label and position in ångström."""
        found = [(self._label(kind), xyz) for kind, xyz in self.spec.centres]
        moved = periodic.box(self.spec).positions.tolist() if self.spec.crystal else None
        return [(label, moved[i] if moved else xyz) for i, (label, xyz) in enumerate(found)]

    def extras(self) -> dict[str, Any]:
        """Return the keywords of a cell and of pseudopotentials, for a new `Mole` or `Cell`."""
        spec = self.spec
        found: dict[str, Any] = {}
        # A user's own script states these itself, so `check` cannot refuse them.
        if spec.crystal and (spec.charge or spec.multiplicity > 2):
            raise self.refusal("a charge or a spin for each cell of a mesh", "Use cp2k")
        if spec.has_gth and spec.has_ecp:
            raise self.refusal("both ECPs and GTH pseudopotentials", "Use sets of one kind")
        if spec.has_gth:
            kinds = (kind for kind in spec.kinds if kind.content.gth_core is not None)
            found["pseudo"] = {self._label(k): periodic.potential(spec, k.content) for k in kinds}
        if not spec.crystal:
            return found
        box = periodic.box(spec)
        found |= {"a": (box.vectors.round(12) + 0.0).tolist(), "dimension": box.dimension}
        found |= dict([self.screening()])
        if box.dimension == 1:
            found["low_dim_ft_type"] = "inf_vacuum"
        return found

    @property
    def spin(self) -> int:
        """The unpaired electrons. On a mesh, PySCF would count them for all cells together."""
        return 0 if self.spec.crystal else self.spec.multiplicity - 1

    def sets(self, fitting: bool) -> dict[str, list[Any]]:
        """Return the orbital or the fitting basis of each label, as nested lists."""
        found = {
            self._label(kind): kind.content.fitting if fitting else kind.content.orbital
            for kind in self.spec.kinds
        }
        return {
            label: [nested_shell(shell) for shell in shells]
            for label, shells in found.items()
            if shells
        }

    def ecps(self) -> dict[str, list[Any]]:
        return {self._label(k): nested_ecp(k.content.ecp) for k in self.spec.kinds if k.content.ecp}

    def geometry(self) -> list[str]:
        return [f"{label:<10} {periodic.row(np.array(xyz))}" for label, xyz in self.atoms()]

    def basis(self) -> list[str]:
        lines = _dictionary("basis", self.sets(fitting=False)) if self.spec.orbital else []
        if self.spec.fitting:
            lines += _dictionary("auxbasis", self.sets(fitting=True))
        return lines

    def ecp(self) -> list[str]:
        return _dictionary("ecp", self.ecps())

    def keywords(self) -> list[str]:
        extras = "".join(f", {key}={value!r}" for key, value in self.extras().items())
        return [f"cart={self.cartesian()}, spin={self.spin}{extras}"]

    def check_template(self, text: str) -> None:
        super().check_template(text)
        if self.extras() and self.keywords()[0] not in text:
            raise FormatError("it needs {{keywords}}, for the cell and the pseudopotentials")
        if self.cartesian() != bool(re.search(r"\bcart\s*=\s*(True|1)", text)):
            raise FormatError(f"it must say cart={self.cartesian()}, as {{{{keywords}}}} does")
        if self.template_says(r"\bspin *= *\{\{multiplicity\}\}(?! *- *1)"):
            raise FormatError("PySCF's spin is the multiplicity less one, as {{keywords}} gives it")

    def states_in_template(self) -> tuple[list[int], list[int]]:
        spins = re.findall(r"\bspin *= *([0-9]+)", self.template)
        return super().states_in_template()[0], [int(spin) + 1 for spin in spins]

    def way_to_any(self, name: str) -> str:
        if name == "multiplicity":
            return "it needs {{keywords}} in place of spin and cart"
        return super().way_to_any(name)

    def template_basis(self) -> list[str]:
        """Add the settings of the SCF, as {{keywords}} stands within the call that builds mol."""
        settings = []
        if self.needs_lower_threshold() and not self.template_says("overlap_zero"):
            settings.append(self.threshold_syntax.format(self.threshold_digits()))
            settings.append("scf.hf.SCF.direct_scf_tol = 1e-14")
        if self._guess() != "minao" and not self.template_says("init_guess"):
            settings.append(f"scf.hf.SCF.init_guess = {self._guess()!r}")
        # The template's own name `scf` may be that of the periodic module.
        lines = ["import pyscf.scf", *(f"pyscf.{setting}" for setting in settings)]
        return self.basis() + (lines if settings else [])

    def file(self, header: list[str]) -> list[str]:
        spec = self.spec
        lines = [
            *self.comment(header),
            *(
                ["from pyscf import scf", "from pyscf.pbc import gto"]
                if spec.crystal
                else ["from pyscf import gto, scf"]
            ),
            "",
            'atom = """',
            *self.geometry(),
            '"""',
            *self.basis(),
            *self.ecp(),
            self.threshold_syntax.format(self.threshold_digits()),
        ]
        if spec.crystal:
            grid = periodic.one_grid(periodic.box(spec), self.program)
            shift = "" if grid.holds_gamma else f", scaled_center={list(grid.shift)}"
            lines += [
                f"cell = gto.M(atom=atom, basis=basis, ecp=ecp, {self.keywords()[0]})",
                f"kpts = cell.make_kpts({list(grid.mesh)}{shift})",
            ]
        elif spec.orbital:
            lines.append(
                f"mol = gto.M(atom=atom, basis=basis, ecp=ecp, charge={spec.charge}, "
                f"{self.keywords()[0]}, symmetry={spec.symmetric})"
            )
        return lines + (self._job() if self.method else [])

    def _job(self) -> list[str]:
        spec = self.spec
        field = f"mol.KS(xc={self.method!r})" if spec.method in FUNCTIONALS else "mol.HF()"
        if spec.role in ("jkfit", "jfit"):
            field += ".density_fit(auxbasis=auxbasis)"
        if spec.crystal:
            field = "cell.KRHF(" if self.method == "hf" else f"cell.KRKS(xc={self.method!r}, "
            field += "kpts=kpts).density_fit()"
        lines = [
            f"mf = {field}",
            *_FAR_GRID * spec.needs_far_grid,
            f'mf.run(init_guess="{self._guess()}", conv_tol=1e-9, direct_scf_tol=1e-14, '
            "max_cycle=200)",
            'if not mf.converged: raise SystemExit("The SCF did not converge.")',
        ]
        if spec.role == "rifit":
            lines += [
                "from pyscf import df, mp",
                f"pt = mp.{'dfump2.DFUMP2' if spec.open_shell else 'dfmp2.DFMP2'}(mf)",
                "pt.with_df = df.DF(mol, auxbasis)",
                "pt.run()",
            ]
        else:
            lines += _AFTER_HARTREE_FOCK.get(spec.method or "", [])
        return lines


def _dictionary(name: str, entries: dict[str, list[Any]]) -> list[str]:
    lines = [f"{name} = {{"]
    for label, items in entries.items():
        lines += [f"    {label!r}: [", *(f"        {item!r}," for item in items), "    ],"]
    return [*lines, "}"] if entries else [f"{name} = {{}}"]
