"""A user's NWChem input, with the pruned basis in place of its own."""

from __future__ import annotations

import re

from cholbasis.errors import FormatError, excerpt
from cholbasis.geometries.rows import Row
from cholbasis.model.lattice import Vector
from cholbasis.model.task import Effect
from cholbasis.programs.editing.centre import add_row
from cholbasis.programs.editing.editor import (
    NewBasis,
    restate,
    warn_of_fitting_set,
)
from cholbasis.programs.editing.fitting import FittingSets
from cholbasis.programs.editing.labels import Labels, relabel
from cholbasis.programs.nwchem.basis import BasisBlock
from cholbasis.programs.nwchem.directives import ORBITAL_BASIS
from cholbasis.programs.nwchem.reader import NWChemInput
from cholbasis.programs.nwchem.writer import MAX_TAGS, NWChem, Tagged
from cholbasis.programs.writing.specification import Specification

_LONGEST_TAG = 12
"""Of its letters, which leaves room for a number and for bq within NWChem's 16 characters."""


def lower_threshold(job: NWChemInput, spec: Specification) -> None:
    """Set the threshold and the screening before the first geometry, so the user's own win."""
    directives, document = job.directives, job.document
    modules = {calculation.theory for calculation in directives.calculations} | {
        *directives.modules
    }
    settings = NWChem(spec).threshold_settings(modules)
    for module, block in directives.modules.items():
        if any(words[0].lower == "tol2e" for words in block):
            settings.pop(f"{module}:tol2e", None)
    if job.thresholds:
        del settings["lindep:tol"]
    added = {key: value for key, value in settings.items() if key not in directives.settings}
    lines = [f"set {key} {value}" for key, value in added.items()]
    document.insert(directives.first_block, lines, before=True)
    if threshold := added.pop("lindep:tol", None):
        job.record(f"set lindep:tol {threshold} added")
    if added:
        listed = ", ".join(f"{key} {value}" for key, value in added.items())
        job.record(f"tighter screening added: {listed}")


def edit(job: NWChemInput, request: NewBasis) -> None:
    document, spec = job.document, request.spec
    writer = NWChem(spec)
    _restate(job, spec)
    labels = relabel(job, spec, _letters, ignores_case=False)
    tagged = list({label: (label, kind) for label, _, kind in labels.rows}.values())
    real = {label for label, row, _ in labels.rows if not row.ghost}
    ghosts = [(f"bq{label}", kind) for label, kind in tagged if job.has_bsse and label in real]
    if len(tagged) + len(ghosts) > MAX_TAGS:
        raise FormatError(
            f"{document.name}: NWChem has room for {MAX_TAGS} tags. Give atoms fewer labels."
        )
    blocks = list(dict.fromkeys(calculation.basis for calculation in job.calculations))

    ecp = _rewritten_ecp(job, request, [pair for pair in tagged if pair[0] in real], labels)
    for block in blocks:
        name = block.name if block else ORBITAL_BASIS
        heading, *shells = writer.tagged_set(name, [*tagged, *ghosts], lambda c: c.orbital)
        lines = [*writer.comment(request.header), _heading(heading, block, spec), *shells, *ecp]
        if block:
            document.remove(document.between(block.lines[0], block.lines[-1]), lines)
        elif job.directives.calculations:
            document.insert(job.directives.calculations[0].line, lines, before=True)
        else:
            document.insert(document.whole, lines)
    name = job.orbital.name if job.orbital else ORBITAL_BASIS
    job.record(f"{excerpt(name)} written out for each tag")
    if labels.renamed and job.task().asks_for(Effect.DFT):
        job.record("NWChem sizes its DFT grid for each tag, which can move an energy by 1e-6 Eh")
    _check_guess(job, request)
    if request.fitting:
        _replace_fitting_sets(job, request.fitting, writer, [*tagged, *ghosts])


def add_centre(job: NWChemInput, label: str, position: Vector) -> None:
    """Add a centre, with a first shell in each basis. Without one it would be a mere dummy."""
    add_row(job, label, position)
    for block in filter(None, dict.fromkeys(each.basis for each in job.calculations)):
        job.document.insert(block.lines[-1], [f"{label} s", " 0.1 1.0"], before=True)


def _replace_fitting_sets(
    job: NWChemInput, sets: FittingSets, writer: NWChem, tagged: Tagged
) -> None:
    """Fill each block that serves as a fitting set with ours. NWChem fits only if there is one."""
    ours = {"cd basis": sets.scf, "riscf basis": sets.scf, "ri-mp2 basis": sets.correlation}
    # An atom's tag falls back on its element, but a ghost's does not.
    kinds = {tag if tag.lower().startswith(("bq", "x")) else k.symbol: k for tag, k in tagged}
    for block in job.directives.sets:
        purposes = {block.name, *(use for use, name in job.directives.uses if name == block.name)}
        found = [ours[purpose] for purpose in ours if purpose in purposes]
        if found and ORBITAL_BASIS not in purposes:
            heading, *lines = writer.tagged_set(block.name, list(kinds.items()), found[0].of)
            span = job.document.between(block.lines[0], block.lines[-1])
            job.document.remove(span, [_heading(heading, job.orbital, writer.spec), *lines])
            job.record(f"{excerpt(block.name)} is now {found[0].name}")
        elif found or "xc basis" in purposes:
            warn_of_fitting_set(job, block.lines[0])


def _heading(heading: str, old: BasisBlock | None, spec: Specification) -> str:
    """Carry the other words of the line `basis ...` over."""
    if old is None:
        return heading
    if old.cartesian and not any(shell.angular_momentum > 1 for shell in spec.orbital):
        heading = heading.replace("spherical", "cartesian")
    words = old.lines[0].lower.split()
    return " ".join(
        [heading, *(w for w in words if w in ("print", "noprint", "segment", "nosegment"))]
    )


def _rewritten_ecp(
    job: NWChemInput, request: NewBasis, tagged: Tagged, labels: Labels
) -> list[str]:
    """Rewrite the ECP blocks if they no longer fit. Return a block to add, if there is none."""
    document, blocks = job.document, job.directives.potentials
    if request.own_basis and not any(block.relies_on(labels.renamed) for block in blocks):
        return []
    lines = NWChem(request.spec).tagged_ecp(tagged)
    for block in blocks:
        document.remove(document.between(block.lines[0], block.lines[-1]), lines)
    if lines:
        job.record("the ECP written out")
    return [] if blocks else lines


def _check_guess(job: NWChemInput, request: NewBasis) -> None:
    vectors = [
        [word.lower for word in words[1:] if word.lower != "input"]
        for lines in job.directives.modules.values()
        for words in lines
        if words[0].lower == "vectors"
    ]
    written = {words[i + 1] for words in vectors for i, w in enumerate(words[:-1]) if w == "output"}
    fresh = ("atomic", "hcore", "output", "project", "swap", "fragment", "rotate", *written)
    if any(words and words[0] not in fresh for words in vectors):
        job.edit_warnings.append(
            f"{job.document.name}: stored vectors must be of the pruned basis, or be projected."
        )
    elif request.unbalanced:
        job.edit_warnings.append(
            "An atom has lost a valence shell, so NWChem's atomic guess may lead to another state. "
            "Project from a small basis, as --job does, or protect the valence with --keep."
        )


def _restate(job: NWChemInput, spec: Specification) -> None:
    """Write the charge that an option gives. Each module has its own words for the spin."""
    charges, task = job.directives.charges, job.main.calculation
    same_spin = spec.multiplicity == (job.multiplicity or 1)
    is_simple = len(job.steps) == 1 and not task.geometry.point_charges and not job.has_bsse
    has_one_charge = charges == ([task.charge] if task.charge else [])
    if spec.charge == (job.charge or 0) or not (same_spin and is_simple and has_one_charge):
        restate(job, spec, [])
        return
    if charges:
        job.document.replace(charges[0][1], f"charge {spec.charge}")
    else:
        job.document.insert(job.directives.first_block, [f"charge {spec.charge}"], before=True)
    job.record(f"charge {spec.charge}")


def _letters(row: Row) -> str:
    """Keep a tag's letters, since NWChem finds the element, and other basis sets, by them."""
    return re.sub(r"[^A-Za-z].*", "", row.label.text)[:_LONGEST_TAG]
