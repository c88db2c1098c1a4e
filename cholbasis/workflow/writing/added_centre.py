"""Which outputs can take a centre that `--basis auto` adds, and a user's input with it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cholbasis.errors import CholbasisError, FormatError
from cholbasis.host.document import Document
from cholbasis.model.job import Job
from cholbasis.model.lattice import Vector
from cholbasis.model.molecule import BOHR
from cholbasis.model.system import System
from cholbasis.model.task import FORCES, Effect
from cholbasis.programs import FORMATS
from cholbasis.programs.editing.centre import centre_line
from cholbasis.workflow.writing.target import OutputKind, Target

_FOR_ATOMS_ONLY = FORCES | Effect.INTERACTION_ENERGY | Effect.SOLVENT | Effect.POINT_CHARGES
"""Jobs with these get no centre off the atoms.

It would feel a force, belong to no monomer, need a cavity of its own, or lie on a point charge.
"""
_PRUNE_ITSELF = "Prune this very job with --basis auto, which then uses the atoms alone"


def suits_task(system: System) -> bool:
    """Tell whether a centre leaves the meaning of a job as it is, whatever the program."""
    molecule, job = system.molecule, system.molecule.job
    if molecule.fragments or system.settings.per_element:
        return False
    return not job or not (job.task.asks_for(_FOR_ATOMS_ONLY) or job.by_element or job.source)


def takes_centre(system: System, target: Target) -> bool:
    """Tell whether the output will hold the geometry, so that we can put a centre into it."""
    if not suits_task(system):
        return False
    if not target.has_writer:
        return target.kind is not OutputKind.LIBRARY_FILE
    beside = tuple(system.molecule.positions.max(axis=0) + np.array([2.0, 3.0, 4.0]))
    return writes_geometry(target) and not obstacle(system, target, beside)


def writes_geometry(target: Target) -> bool:
    if target.template:
        return "{{geometry}}" in target.template.live
    return (
        bool(target.job or target.method) or "geometry" in target.format.program.writer.placeholders
    )


def obstacle(system: System, target: Target, position: Vector) -> str | None:
    """Say why a program's input cannot have a centre, if it cannot."""
    writer, template = target.format.program.writer, target.template
    has_ecp = any(basis.ecp for basis in system.bases)
    if not writer.centre_label or (has_ecp and not writer.takes_centre_beside_ecp):
        return f"we write none for {writer.program} in such a job"
    if not suits_task(system) or (template and template.may_need_forces):
        return "this job has forces, monomers or surroundings, or needs one basis for each element"
    if template and not writes_geometry(target):
        return "this template has no {{geometry}}"
    if target.job and not job_with_centre(target.job, position):
        return "we cannot add one to this input's geometry"
    return None


def check(system: System, target: Target) -> None:
    """Refuse an output that cannot take the centre of a result which was chosen for another."""
    if cause := obstacle(system, target, system.molecule.atoms[-1].position):
        raise FormatError(
            f"{system.molecule.origin}: these shells include a centre off the atoms, but {cause}. "
            f"{_PRUNE_ITSELF}."
        )


def line_to_add(system: System, target: Target) -> list[str]:
    """Warn that a geometry which we do not write needs the centre."""
    if writes_geometry(target):
        return []
    label = target.format.program.writer.centre_label
    line = centre_line(label, system.molecule.atoms[-1].position, 1 / BOHR)
    return [f"this basis has shells on a centre off the atoms. End your geometry with '{line}'."]


def job_with_centre(job: Job, position: Vector) -> Job | None:
    """Return an input with one more centre, or None unless it reads back as just that."""
    row = FORMATS[job.format]
    parsed = row.reader()(Document(job.path, job.lines))
    before = parsed.molecule(())
    row.program.add_centre(parsed, row.program.writer.centre_label, position)
    lines = parsed.document.edited_lines()
    try:
        after = row.reader()(Document(job.path, lines)).molecule(lines)
    except CholbasisError:
        return None
    assert after.job
    is_right = after.atoms[:-1] == before.atoms and after.atoms[-1].ghost
    if not is_right or after.job.by_element or after.job.other_geometries or after.fragments:
        return None
    if not np.allclose(after.atoms[-1].position, position, rtol=0, atol=1e-5):
        return None
    return replace(after.job, task=job.task)
