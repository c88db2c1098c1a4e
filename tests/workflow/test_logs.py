"""A program's output, given in place of its input."""

import gzip
import os
import subprocess
from pathlib import Path

import pytest
from running import MPI_AS_ROOT, locate
from support import DATA, WATER, refused, run, shared, write

import cholbasis
from cholbasis.workflow.reading.files import Reading

# These three programs cannot be run here. Their lines have the form of those in public outputs.
GAUSSIAN = " Entering Gaussian System, Link 0=g16\n #p HF/aug-cc-pVDZ\n"
ORCA = "   *****************\n   * O   R   C   A *\n|  1> # has a linear dependence\n"
QCHEM_INPUT = "$molecule\n0 1\nHe 0 0 0\n$end\n$rem\nMETHOD hf\nBASIS cc-pVDZ\n$end\n"
QCHEM = "    Welcome to Q-Chem\nUser input:\n" + QCHEM_INPUT
NBASIS = " NBasis=   407 RedAO= T EigKep=  1.02D-06  NBF=   407\n"
DETECTED = "Linear dependence detected in AO basis"


def error_for(content, name="job.out", **options):
    with pytest.raises(cholbasis.CholbasisError) as caught:
        Reading(**options).molecule(write(name, content))
    return str(caught.value)


@pytest.mark.parametrize(
    ("program", "start", "line", "is_complaint"),
    [
        ("Gaussian", GAUSSIAN + NBASIS, "NBsUse=   405 1.00D-06 EigRej=  7.59D-07", True),
        ("Gaussian", GAUSSIAN + NBASIS, "NBsUse=   405 1.00D-06 NBFU=   405", True),
        ("Gaussian", GAUSSIAN + NBASIS, "NBsUse=   407 1.00D-06 EigRej= -1.00D+00", False),
        ("ORCA", ORCA, "Number of eigenvalues below threshold      ... 3", True),
        ("ORCA", ORCA, "Number of eigenvalues below threshold      ... 0", False),
        ("ORCA", ORCA, "NThresh (linear dependencies) ... 1.0e-06", False),
        ("Q-Chem", QCHEM, DETECTED, True),
        ("Q-Chem", QCHEM, "No linear dependencies", False),
        ("Psi4", "==> Input File <==\n", "0 linear dependencies will be removed.", False),
        ("NWChem", "00:  argument  1 = job.nw\n", "00: Found 2 linear dependencies", True),
    ],
)
def test_only_a_line_that_reports_linear_dependence_is_quoted(program, start, line, is_complaint):
    error = error_for(f"{start} {line}\n")
    assert f"this is an output of {program}," in error
    number = start.count("\n") + 1
    assert (f"Its line {number} says {line!r}." if is_complaint else "found no line") in error


CLOSE_ATOMS = {
    "psi4": "molecule {\nH 0 0 0\nH 0 0 0.2\n}\nset basis aug-cc-pvdz\nset s_tolerance 1e-2\n"
    "set scf_type pk\nenergy('scf')\n",
    "pyscf": "from pyscf import gto\n"
    "gto.M(atom='H 0 0 0; H 0 0 0.001', basis='aug-cc-pvdz', verbose=VERBOSE).RHF().run()\n",
    "cp2k": "&FORCE_EVAL\n&DFT\nBASIS_SET_FILE_NAME BASIS_MOLOPT\n&QS\nEPS_DEFAULT 1e-4\n&END\n"
    "POTENTIAL_FILE_NAME GTH_POTENTIALS\n&MGRID\nCUTOFF 30\n&END\n&XC\n&XC_FUNCTIONAL PADE\n&END\n"
    "&END\n&END\n&SUBSYS\n&CELL\nABC 1.5 1.5 1.5\n&END\n&COORD\nH 0 0 0\nH 0 0 0.7\n&END\n"
    "&KIND H\nBASIS_SET TZV2P-MOLOPT-GTH\nPOTENTIAL GTH-PADE\n&END\n&END\n&END\n",
    "nwchem": (DATA / "allene.nw").read_text(),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("program", "name", "verbose", "words"),
    [
        ("Psi4", "job.in", "", "possible MOs eliminated"),
        ("NWChem", "job.nw", "", "mcscf:linear dependent AO basis"),
        ("CP2K", "job.inp", "", "Cholesky decompose failed"),
        ("PySCF", "job.py", "3", "overlap matrix"),
        ("PySCF", "job.py", "4", "overlap matrix"),
    ],
)
def test_the_output_of_a_job_that_fails(program, name, verbose, words):
    write(name, CLOSE_ATOMS[program.lower()].replace("VERBOSE", verbose))
    command = [locate(program.lower()), name, *["-o", "stdout"] * (program == "Psi4")]
    environment = os.environ | MPI_AS_ROOT | {"PSI_SCRATCH": os.getcwd()}
    with open("job.out", "w") as log:
        subprocess.run(command, stdout=log, stderr=log, env=environment, timeout=300)
    error = error_for(Path("job.out").read_bytes())
    assert f"an output of {program}," in error and words in error
    assert error.endswith(f"cholbasis prune {name} -o {name.replace('.', '-fixed.')}")


@pytest.mark.parametrize(
    ("name", "program"),
    [
        ("08a-qchem-log.out", "Q-Chem"),
        ("08b-orca-log.out", "ORCA"),
        ("08c-gaussian-log.log", "Gaussian"),
        ("08d-psi4-log.out", "Psi4"),
    ],
)
def test_an_output_that_repeats_its_input(name, program):
    assert f"output of {program}," in error_for(shared(f"cases/rewritten/{name}").read_text())


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "prune job.out -o new.in",
        "prune job.out --from qchem",
        "prune - --basis pc-0",
        "scan job.out",
        "orthogonalize job.out",
        "apply r.json job.out",
        "apply job.out",
        "batch job.out --out-dir new",
        "batch job.out --check r.json",
    ],
)
def test_every_command_refuses_it_with_1_and_writes_nothing(arguments):
    write("r.json", cholbasis.prune([("He", (0, 0, 0))], "cc-pvdz").to_text("json"))
    write("job.out", QCHEM)
    assert "output of Q-Chem," in refused(*arguments.split(), input=QCHEM)
    assert sorted(os.listdir()) == ["job.out", "r.json"]


def test_in_a_batch_of_inputs_only_the_output_fails():
    paths = write("a.out", QCHEM), write("a.in", QCHEM_INPUT)
    said = run("batch", *paths, "--out-dir", "new", code=3).stderr
    assert "a.out: this is an output of Q-Chem" in said and "1 written" in said


@pytest.mark.parametrize(
    "form",
    [
        lambda log: log.replace("User", ("x" * 99 + "\n") * 180_000),
        lambda log: log.replace("User", ("x" * 999 + "\n") * 18_000),
        lambda log: log + "\0" * 100,
        lambda log: log + "x" * 70_000,
        lambda log: "40\nnode017\nThu 12:00:01\n\n" + log,
        lambda log: gzip.compress(log.encode()),
        lambda log: log.replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=["long", "wide", "killed", "endless line", "after a queue's lines", "gzip", "Windows"],
)
def test_a_large_or_damaged_output_is_still_quoted(form):
    assert DETECTED in error_for(form(f"{QCHEM}{DETECTED}\n"))


@pytest.mark.parametrize(
    "text",
    [
        WATER.replace("water", "Entering Gaussian System"),
        WATER.replace("water", "SCF Done:  E(RHF) =  -76.0414"),
        "#hf/sto-3g\n\nSCF Done:  E(RHF) =  -2.8078\n\n0 1\nHe 0 0 0\n\n",
        "$comment\nWelcome to Q-Chem\n$end\n" + QCHEM_INPUT,
        "User input:\n" + QCHEM_INPUT,
        "# * O   R   C   A *\n! HF cc-pVDZ\n* xyz 0 1\nHe 0 0 0\n*\n",
        '"""\nPySCF version 2.3\nconverged SCF energy = -2.8\n"""\nfrom pyscf import gto\n'
        "mol = gto.M(atom='He 0 0 0', basis='cc-pvdz')\n",
    ],
)
def test_an_input_that_quotes_an_output_is_an_input(text):
    assert Reading().molecule(write("job.out", text)).atoms


def test_the_frames_before_the_damage_of_a_trajectory_are_still_read():
    path = write("t.xyz", 2 * WATER.replace("\nO ", '\n"O" ').replace("\nH ", '\n"H" ') + "\0")
    first, *_, last = Reading().frames(path)
    assert len(first.atoms) == 3 and "binary data" in str(last)


@pytest.mark.parametrize(
    ("log", "beside", "command"),
    [
        ("a/w.log", "a/w.com", "a/w.com -o a/w-fixed.com"),
        ("w.gjf.log.gz", "w.gjf", "w.gjf -o w-fixed.gjf"),
        ("my job.log", "my job.gjf", "'my job.gjf' -o 'my job-fixed.gjf'"),
        ("w.gjf", "other.gjf", "JOB.gjf -o JOB-fixed.gjf"),
    ],
)
def test_the_command_names_the_input_beside_the_output(log, beside, command):
    write(beside, "")
    assert error_for(GAUSSIAN, log).endswith(f"cholbasis prune {command}")
