"""Every study, in the order of the manual's pages.

A study names its functions as `module:function` within this package, so that listing the studies
imports none of them. tests/test_docs.py checks that the manual shows each `table` as it is printed,
that it names each study, and that each file in data/results/ belongs to one.
"""

from dataclasses import dataclass
from pkgutil import resolve_name


@dataclass(frozen=True)
class Study:
    about: str
    run: str
    """Measures anew. It takes the words of the command line, and its docstring tells the method."""
    arguments: str = ""
    """What `run` takes, for the usage line."""
    records: tuple[str, ...] = ()
    """Its files in data/results/, without the suffix."""
    table: str = ""
    """Returns the small table of the manual, as Markdown."""
    full: str = ""
    """Returns every case, as Markdown."""
    plot: str = ""
    """Draws a picture in docs/images/."""

    @property
    def verbs(self):
        return [verb for verb in ("table", "full", "plot", "run") if getattr(self, verb)]


def load(name):
    return resolve_name(f"{__package__}.{name}")


STUDIES = {
    # docs/measurements/jobs.md
    "failing": Study(
        "Failing jobs of Psi4 and NWChem, before and after the cure",
        run="jobs.failing:main",
        arguments="PROGRAM [PART OF A NAME]",
        records=("failing",),
        table="jobs.tables:failing_summary",
        full="jobs.tables:failing_jobs",
    ),
    "floors": Study(
        "How small an eigenvalue Psi4 and NWChem can use",
        run="jobs.floors:main",
        arguments="PROGRAM",
        records=("floors",),
        table="jobs.tables:floors",
        full="jobs.tables:each_floor",
    ),
    "same": Study(
        "The programs' own tests, before and after a rewrite",
        run="jobs.same.run:main",
        arguments="PROGRAM FOLDER [--help]",
        records=("same-cp2k", "same-nwchem", "same-psi4", "same-pyscf"),
        table="jobs.tables:same_summary",
        full="jobs.tables:same_jobs",
    ),
    "facts": Study(
        "The functional, states and solvent that we read, against what the programs print",
        run="jobs.facts.run:main",
        arguments="PROGRAM|logs FOLDER [PATTERN]",
        records=("facts",),
        table="jobs.facts.run:summary",
        full="jobs.facts.run:every_job",
    ),
    "chosen-fitting": Study(
        "Fitting sets for a basis from --basis auto, against exact integrals",
        run="choosing.fitting:main",
        records=("choosing-fitting",),
        table="choosing.fitting:summary",
    ),
    "inputs": Study(
        "Which tests of Psi4 and NWChem are read, and whether rightly",
        run="inputs:main",
        arguments="PROGRAM FOLDER",
    ),
    "periodic-inputs": Study(
        "The same for CP2K's tests and PySCF's examples",
        run="periodic_inputs:main",
        arguments="cp2k|pyscf FOLDER [SAMPLE]",
    ),
    # docs/measurements/cures.md
    "cures": Study(
        "What a cure costs a molecule, beside discarding eigenvectors",
        run="cures.costs:main",
        arguments="[PART OF A NAME]",
        records=("cures",),
        table="cures.tables:summary",
        full="cures.tables:each_case",
    ),
    "benzene": Study(
        "Every cure that keeps benzene's point group",
        run="cures.symmetric:main",
        records=("cures-symmetric",),
        full="cures.tables:benzene",
    ),
    "crystal-cures": Study(
        "Cures of CP2K jobs, beside CP2K's own remedy",
        run="cures.crystals:main",
        arguments="[PART OF A NAME [CURE...]]",
        records=("cures-crystals",),
        table="cures.tables:crystals",
    ),
    "cure-time": Study(
        "The time of a cure, beside the job's SCF",
        run="cures.time:main",
        arguments="PSI4 [PART OF A NAME]",
        records=("cures-time",),
        full="cures.tables:times",
    ),
    # docs/measurements/accuracy.md
    "excitations": Study(
        "True errors of excitation energies under --accuracy",
        run="accuracy.studies:excitations",
        arguments="[SYSTEM...]",
        records=("accuracy-excitations",),
        table="accuracy.report:excitations",
        full="accuracy.report:each_excitation",
        plot="accuracy.report:draw",
    ),
    "polarisabilities": Study(
        "True errors of polarisabilities",
        run="accuracy.studies:polarisabilities",
        arguments="[SYSTEM...]",
        records=("accuracy-polarisabilities",),
        table="accuracy.report:polarisabilities",
        full="accuracy.report:each_polarisability",
    ),
    "interactions": Study(
        "True errors of interaction energies",
        run="accuracy.studies:interactions",
        arguments="[SYSTEM...]",
        records=("accuracy-interactions",),
        table="accuracy.report:interactions",
        full="accuracy.report:each_interaction",
    ),
    "coupled-cluster": Study(
        "True errors in EOM-CCSD and CCSD",
        run="accuracy.studies:coupled_cluster",
        arguments="[SYSTEM...]",
        records=("accuracy-correlated",),
        full="accuracy.report:each_correlated",
    ),
    "vibrations": Study(
        "Bond lengths and frequencies in a pruned basis",
        run="accuracy.studies:vibrations",
        arguments="[SYSTEM...]",
        records=("accuracy-vibrations",),
        full="accuracy.report:vibrations",
    ),
    "solvent": Study(
        "True errors of excitation energies in water",
        run="accuracy.studies:solvent",
        arguments="[SYSTEM...]",
        records=("accuracy-solvent",),
        full="accuracy.report:each_in_solvent",
    ),
    "anions": Study(
        "True errors for anions and Rydberg states",
        run="accuracy.studies:anions",
        arguments="[SYSTEM...]",
        records=("accuracy",),
        table="accuracy.report:anions",
        full="accuracy.report:each_anion",
    ),
    "whole-jobs": Study(
        "The time that --accuracy saves a whole job",
        run="accuracy.studies:whole_jobs",
        arguments="[JOB...]",
        records=("accuracy-time", "accuracy-time-pyscf"),
        table="accuracy.report:gains",
        full="accuracy.report:each_gain",
    ),
    "large-guides": Study(
        "The time and memory of --accuracy for large systems",
        run="accuracy.studies:large_guides",
        arguments="[SYSTEM...]",
        records=("accuracy-size",),
        full="accuracy.report:sizes",
    ),
    # docs/measurements/choosing.md
    "limits": Study(
        "Converged results near the basis-set limit, and in standard sets",
        run="choosing.references:main",
        arguments="[SYSTEM...]",
        records=("choosing-references",),
        full="choosing.report:reference_checks",
    ),
    "choosing": Study(
        "Sizes and true errors of --basis auto",
        run="choosing.chosen:main",
        arguments="[SYSTEM...]",
        records=("choosing",),
        table="choosing.report:summary",
        full="choosing.report:each_case",
        plot="choosing.chosen:draw",
    ),
    "multiwavelets": Study(
        "Polarisabilities in a chosen basis, against the true limit",
        run="choosing.chosen:against_limits",
        arguments="[METHOD...]",
        records=("choosing-limits",),
        table="choosing.report:against_limits",
        full="choosing.report:each_limit",
    ),
    "intensities": Study(
        "True errors of oscillator strengths under --intensities",
        run="choosing.chosen:intensities",
        records=("choosing-intensities",),
        table="choosing.report:intensities",
    ),
    "starts": Study(
        "How far the starts of --basis auto lie from the limit",
        run="calibration.starts:main",
        arguments="[QUANTITY...]",
        records=("calibration-starts",),
        table="calibration.report:start_errors",
        full="calibration.report:each_start",
    ),
    "calibration-cases": Study(
        "The true errors to which the constants are fitted, and how often assess is right",
        run="calibration.cases:main",
        arguments="[PART...]",
        records=("calibration-cases",),
        table="calibration.report:assessments",
        full="calibration.report:each_assessment",
    ),
    "calibration": Study(
        "Fit the constants of the estimates, and write their file",
        run="calibration.fit:main",
        table="calibration.report:bounds",
    ),
    "chosen-correlated": Study(
        "EOM-CCSD and CCSD(T) in the diffuse shells that we choose",
        run="choosing.correlated:main",
        arguments="[SYSTEM...]",
        records=("choosing-correlated",),
        full="choosing.report:correlated",
    ),
    "choosing-time": Study(
        "The time and memory of --basis auto",
        run="choosing.timing:main",
        arguments="[SYSTEM...]",
        records=("choosing-time",),
        table="choosing.report:times",
    ),
    "singlets": Study(
        "ADC(2) singlets in a chosen basis that has lost valence shells",
        run="choosing.singlets:main",
        arguments="[SYSTEM...]",
        records=("choosing-singlets",),
        table="choosing.singlets:summary",
    ),
    "eom-jobs": Study(
        "Whole EOM-CCSD jobs of Psi4 in such a basis",
        run="choosing.singlets:in_psi4",
        arguments="[SYSTEM...]",
        records=("choosing-eom",),
        table="choosing.singlets:eom_summary",
    ),
    # docs/measurements/anions.md
    "anion-references": Study(
        "Binding energies of anions in saturated and in standard sets",
        run="anions.references:main",
        arguments="[SYSTEM...]",
        records=("anions-references",),
    ),
    "chosen-anions": Study(
        "Sizes and true errors of --basis auto for anions",
        run="anions.chosen:main",
        arguments="[SYSTEM...]",
        records=("anions",),
        table="anions.report:summary",
    ),
    "solvated-electron": Study(
        "The anion of 24 water molecules in a chosen basis",
        run="anions.water24:main",
        arguments="choose|converge [ACCURACY]",
        records=("anions-water24",),
        table="anions.report:water24",
    ),
    "calibration-anions": Study(
        "The true errors to which the constants for a diffuse electron are fitted",
        run="calibration.anions:main",
        arguments="[SYSTEM...]",
        records=("calibration-anions",),
        table="anions.report:bounds",
    ),
    # docs/measurements/crystals.md
    "gaps": Study(
        "What a crystal's floor does to its band gap",
        run="gaps:main",
        arguments="[CRYSTAL:SET...]",
        records=("crystals-gaps",),
        table="gaps:summary",
        full="gaps:each_pair",
    ),
    "exponent-cut": Study(
        "A crystal's floor, beside a cut by exponent",
        run="crystals:against_a_cut",
        arguments="[CRYSTAL...]",
        records=("crystals",),
        full="crystals:each_set",
    ),
    "periodic-jobs": Study(
        "Failing jobs of CP2K and PySCF, before and after the cure",
        run="periodic_jobs:main",
        arguments="[JOB...]",
        records=("crystals-jobs",),
        full="periodic_jobs:each_job",
    ),
    "periodic-limits": Study(
        "The settings that we write for CP2K and PySCF",
        run="periodic_limits:main",
        arguments="screening|convergence|methods|ammonia",
    ),
    "crystal-speed": Study("The time and memory for a crystal", run="crystals:speed"),
    # docs/measurements/reproduction.md
    "claim": Study(
        "The paper's claim for τ = 1e-6, in PySCF",
        run="scf.run:main",
        arguments="[PART...]",
        records=("water6", "water24", "nitromethane", "trimethylamine"),
        table="scf.tables:summary",
        full="scf.tables:everything",
    ),
    "paper-sizes": Study("The sizes in the paper's tables", run="paper:main", arguments="CSV"),
    # docs/measurements/checks.md and performance.md
    "libraries": Study(
        "The programs' basis libraries, as we read them and as they do",
        run="libraries:main",
        arguments="[psi4] [nwchem] [pyscf]",
    ),
    "elements": Study(
        "Hartree-Fock for each element and family of ECPs, in three programs",
        run="elements:main",
        arguments="[SET...] [ELEMENT...]",
        records=("elements",),
        table="elements:summary",
        full="elements:everything",
    ),
    "series": Study(
        "One basis by element for a series of molecules",
        run="together:series",
        arguments="[METHOD...]",
        records=("together-series",),
        table="together:series_table",
        plot="together:draw",
    ),
    "conformers": Study(
        "One basis by element for conformers, and for a reaction path",
        run="together:geometries",
        arguments="[METHOD...]",
        records=("together-geometries",),
        table="together:geometries_table",
    ),
    "snapshots": Study(
        "The time of a TDDFT job in aug-cc-pVTZ, in its own basis and in a common one",
        run="snapshots:main",
        arguments="[COUNT [BASIS...]]",
        records=("snapshots",),
        table="snapshots:summary",
    ),
    "path": Study("One basis for a path, beside one for each frame", run="energies:common"),
    "fitting": Study("What pruning a fitting set costs", run="energies:fitting"),
    "speed": Study(
        "The time and memory of prune and batch",
        run="speed:main",
        arguments="[start] [medium] [batch] [large] [chart] [largest]",
    ),
}
