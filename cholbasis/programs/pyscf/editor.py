"""A user's PySCF script, with the pruned basis in place of its own. It runs without cholbasis."""

from __future__ import annotations

import ast
import inspect
import re

from cholbasis.errors import FormatError
from cholbasis.model.lattice import Vector
from cholbasis.model.nested import nested_shells
from cholbasis.model.task import Level
from cholbasis.programs.editing.centre import centre_line
from cholbasis.programs.editing.editor import NewBasis, restate
from cholbasis.programs.editing.labels import labels_for
from cholbasis.programs.pyscf import task
from cholbasis.programs.pyscf.fitting import give_fitting_set
from cholbasis.programs.pyscf.geometry import bohrs_in, read_label
from cholbasis.programs.pyscf.insertions import add_argument, insert_before
from cholbasis.programs.pyscf.literals import Computed
from cholbasis.programs.pyscf.pruned_set import PrunedSet
from cholbasis.programs.pyscf.reader import PySCFInput
from cholbasis.programs.pyscf.writer import PySCF
from cholbasis.programs.reading.script import PRUNED_SET
from cholbasis.programs.writing.periodic import check_cores
from cholbasis.programs.writing.specification import Specification


def edit(job: PySCFInput, request: NewBasis) -> None:
    spec, document = request.spec, job.document
    restate(job, spec, [])
    check_cores(document.name, spec, [job.core(site.label) for site in job.sites])
    labels = _relabel(job, spec)
    entries = {label: content.orbital for label, content in zip(labels, spec.contents, strict=True)}
    lines = ["{", *(f"    {line}" for line in PySCF(spec).comment(request.header))]
    for label, shells in entries.items():
        if shells:
            lines += [
                f"    {label!r}: [",
                *(f"        {nested!r}," for nested in nested_shells(shells)),
                "    ],",
            ]
    _write_basis(job, request, [*lines, "}"], labels)
    document.changes.append("the basis written out for each label")
    job.edit_warnings += task.warnings(job.script, request.own_basis, bool(request.fitting))
    if not request.own_basis:
        job.edit_warnings += task.several_sets(job.script, job.literals)
    if request.fitting:
        # In a correlated script, we cannot tell which set serves the SCF and which the correlation.
        is_mean_field = job.task().level is Level.MEAN_FIELD
        give_fitting_set(job, request.fitting.scf if is_mean_field else None)


def add_centre(job: PySCFInput, label: str, position: Vector) -> None:
    """Add a centre at the end of the last atom's row, if the atoms stand in one string."""
    if place := job.sites[-1].place:
        row = job.document.plain.first(r"[-+.,0-9eE ]*[.0-9]", place[1])
        if row and row.start == place[1]:
            line = centre_line(label, position, bohrs_in(job.setting("unit", "angstrom")))
            job.document.replace(row.part(len(row.text)), f"; {line}")


def _relabel(job: PySCFInput, spec: Specification) -> list[str]:
    """Give new labels where atoms of one label now differ. Returns each atom's label."""
    old = [site.label.text for site in job.sites]
    labels = labels_for(old, [content.orbital for content in spec.contents])
    changed = [
        (site, new) for site, new in zip(job.sites, labels, strict=True) if new != site.label.text
    ]
    for site, new in changed:
        if job.by_element or site.place is None:
            raise FormatError(
                f"{job.document.name}: its atoms {site.label.text} would need different bases, and "
                "we cannot give them new labels. Label them in the script, or give sets by element."
            )
        job.document.replace(job.script.between(*site.place), read_label(new).text)
    if changed:
        job.document.changes.append(f"new labels on {len(changed)} atoms, one for each basis")
    return labels


def _basis_expression(job: PySCFInput) -> ast.expr | None:
    """Find what to replace: the value of `basis`, or of a variable that serves nothing else."""
    node = job.built.settings.get("basis")
    while isinstance(node, ast.Name) and len(job.script.names[node.id]) == 2:
        try:
            node = job.literals.definition(node)
        except Computed:
            break
    return node


def _write_basis(job: PySCFInput, request: NewBasis, lines: list[str], labels: list[str]) -> None:
    """Write the shells as a dict, or as a `PrunedSet` if PySCF derives something from them."""
    script, old = job.script, _basis_expression(job)
    indent = re.sub(r"\S.*", "", script.before(old or job.built.call))
    text, whole = f"\n{indent}".join(lines), script.source(old) if old else '"sto-3g"'
    pairs = zip(labels, (site.label.text for site in job.sites), strict=True)
    old_labels = {new: was for new, was in pairs if new != was}
    match old:
        # The script has been pruned before.
        case ast.Call(func=ast.Name(id=name), args=[first, _, *more]) if name == PRUNED_SET:
            whole, before = script.source(first), job.literals.known(next(iter(more), None), {})
            old_labels = before | {new: before.get(was, was) for new, was in old_labels.items()}
        case ast.Tuple():
            whole = f"({whole})"
    if not request.own_basis:
        pairs_of_shells = zip(labels, request.spec.contents, strict=True)
        shells = {old_labels.get(label, label): c.orbital for label, c in pairs_of_shells}
        whole = repr({label: nested_shells(own) for label, own in shells.items() if own})
    keeps_name = request.own_basis and task.use_of_basis(script)
    if keeps_name or (old_labels and any(script.stated("symmetry"))):
        text = f"{PRUNED_SET}({whole}, {text}{f', {old_labels!r}' if old_labels else ''})"
        if not script.calls(PRUNED_SET):
            insert_before(script, old or job.built.call, _definition_of_pruned_set())
        job.record(f"the class {PRUNED_SET}, so that PySCF picks the same fitting sets and axes")
    if old:
        job.document.replace(script.span(old), text)
    else:
        add_argument(script, job.built.call, f"basis={text}")


def _definition_of_pruned_set() -> list[str]:
    """Return the source of the class, without its annotations."""
    source = re.sub(r"(?m)(^    \w+: Any\n)+\n", "", inspect.getsource(PrunedSet))
    source = re.sub(r": Any = (?=\(\))", "=", source)
    return [*re.sub(r": Any| -> \w+", "", source).splitlines(), "", ""]


def lower_threshold(job: PySCFInput, spec: Specification) -> None:
    """Lower the threshold of all SCF solvers, and tighten any screening that is not set."""
    writer = PySCF(spec)
    setting = f"overlap_zero_eigenvalue_threshold = 1e-{writer.threshold_digits()}"
    lines = ["from pyscf.scf import hf as pyscf_hf", f"pyscf_hf.{setting}"]
    job.document.changes.append(f"{setting} added")
    name, value = writer.screening()
    if not any(job.script.stated(name)):
        if job.periodic:
            add_argument(job.script, job.built.call, f"{name}={value}")
        else:
            lines.append(f"pyscf_hf.SCF.{name} = {value}")
        job.document.changes.append(f"{name} = {value} added")
    insert_before(job.script, job.built.call, lines)
