"""How small an eigenvalue each program can work with, once its threshold is out of the way.

Each method runs in bases of ever smaller λmin, with the screening that we write, until it fails.
Acetylene keeps its geometry, so a jump of 1 mEh in its energy counts as a failure too.
"""

import json
import re
import tempfile
import warnings
from pathlib import Path

import cholbasis

from .. import programs

RECORDS = Path(__file__).parents[2] / "data/results/floors.jsonl"
EIGENVALUES = (1e-5, 3e-6, 1e-6, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 1e-10)
FIRST = {("psi4", "CCSD"): 1e-7, ("nwchem", "CCSD"): 1e-5}
"""Where a method starts, if not at 3e-8."""
ACETYLENE = [
    (symbol, (0, 0, sign * z)) for symbol, z in (("C", 0.601), ("H", 1.663)) for sign in (1, -1)
]

_PSI4 = """molecule {{
{{{{geometry}}}}
symmetry c1
}}
{{{{basis}}}}
set s_tolerance 1e-13
set ints_tolerance 1e-14
set scf_type {integrals}
print("RESULT", energy("{method}"))
"""
_NWCHEM = """start
set lindep:tol 1d-13
set tolguess 1d-14
set scf:tol2e 1d-14
set dft:itol2e 14
set dft:ltight true
set ccsd:tol2e 1d-14
geometry noautosym noautoz
{{{{geometry}}}}
end
{{{{basis}}}}
dft; xc b3lyp; end
ccsd; maxiter 40; end
task {method}
"""
TEMPLATES = {
    "psi4": {
        "HF": _PSI4.format(method="scf", integrals="pk"),
        "DFT": _PSI4.format(method="b3lyp", integrals="df"),
        "CCSD": _PSI4.format(method="ccsd", integrals="pk"),
    },
    "nwchem": {
        "HF": _NWCHEM.format(method="scf"),
        "DFT": _NWCHEM.format(method="dft"),
        "CCSD": _NWCHEM.format(method="ccsd"),
    },
}
_ENERGY = re.compile(r"(?:RESULT|Total (?:SCF|DFT|CCSD) energy *[=:]) +(-?\d+\.\d+)")


def chain(eigenvalue):
    """Return H₈ in 6-311++G, unpruned, with the spacing that gives it this λmin."""
    low, high = 0.4, 2.0
    for _ in range(14):
        spacing = (low + high) / 2
        result = cholbasis.unpruned([("H", (0, 0, spacing * n)) for n in range(8)], "6-311++G")
        low, high = (spacing, high) if result.min_eigenvalue < eigenvalue else (low, spacing)
    return result


def acetylene(eigenvalue):
    """Return acetylene with four more diffuse layers, pruned to this floor."""
    return cholbasis.prune(ACETYLENE, "6-31++G", augment=4, tau=1e-12, min_eigenvalue=eigenvalue)


def energy(command, result, template):
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(template)
        file.flush()
        text = result.to_text(programs.kind(command), template=file.name)
    run = programs.run(command, text, 200)
    return None if run.failed else float(_ENERGY.findall(run.text)[-1])


def main(command):
    warnings.simplefilter("ignore")
    for method, template in TEMPLATES[programs.kind(command)].items():
        for system in (chain, acetylene):
            row = {"program": programs.version(command), "method": method}
            row |= {"system": system.__name__, "sound": None, "failed": None}
            last, size = None, None
            first = FIRST.get((programs.kind(command), method), 3e-8)
            for eigenvalue in (value for value in EIGENVALUES if value <= first):
                result = system(eigenvalue)
                if system is acetylene and result.min_eigenvalue == size:
                    continue
                found, size = energy(command, result, template), result.min_eigenvalue
                if found is None or (system is acetylene and last and abs(found - last) > 1e-3):
                    row["failed"] = size
                    break
                row["sound"], last = size, found
            with RECORDS.open("a") as file:
                print(json.dumps(row), file=file)
