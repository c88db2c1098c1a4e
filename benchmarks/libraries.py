"""Every basis file of Psi4, NWChem and PySCF, as we read it and as its owner does."""

import json
import os
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from cholbasis.basis_sets import files, installed
from cholbasis.basis_sets.written_set import by_name
from cholbasis.errors import InputError
from cholbasis.model.elements import SYMBOLS
from cholbasis.model.shells import LETTERS

MPI_AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
_PSI4 = """
import json
from psi4.driver.qcdb.libmintsbasissetparser import Gaussian94BasisSetParser
parser, found = Gaussian94BasisSetParser(), {}
lines = parser.load_file(%r)
words = {word for line in lines if line[:1].isalpha() for word in line.upper().split()}
for symbol in [symbol for symbol in %r if symbol.upper() in words]:
    try:
        shells, _, ecp, _, core = parser.parse(symbol.upper(), lines)
    except Exception:
        continue
    if shells:
        rows = [[s.l, list(zip(s.PYexp, s.PYoriginal_coef)), s.l > 1 and not s.is_pure()]
                for s in shells]
        terms = [[max(s.l, -1), *t] for s in ecp
                 for t in zip(s.rpowers, s.PYexp, s.PYoriginal_coef)]
        found[symbol] = rows, core, terms
json.dump(found, open("found.json", "w"))
"""


def library_files(owner):
    if owner == "pyscf":
        import pyscf

        return sorted(Path(pyscf.__file__).parent.glob("gto/basis/**/*.dat"))
    folder = installed.folder(owner)
    return sorted(p for p in folder.glob("*.gbs" if owner == "psi4" else "*") if p.is_file())


def by_psi4(path, name, symbols):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.in").write_text(_PSI4 % (str(path), list(SYMBOLS[1:])))
        subprocess.run(["psi4", "--skip-preprocessor", "job.in"], cwd=folder, capture_output=True)
        return json.loads(Path(folder, "found.json").read_text())


def by_pyscf(path, name, symbols):
    from pyscf.gto.basis import parse_nwchem, parse_nwchem_ecp

    found = {}
    for symbol in SYMBOLS[1:]:
        shells = ecp = []
        try:
            ecp = parse_nwchem_ecp.load(path, symbol)
            shells = parse_nwchem.load(path, symbol, optimize=False)
        except Exception:
            pass
        rows = [
            [shell[0], [(row[0], row[i]) for row in shell[1:]], None]
            for shell in shells
            for i in range(1, len(shell[1]))
        ]
        core, channels = ecp or (0, [])
        terms = [[c, n, *t[:2]] for c, own in channels for n, ts in enumerate(own) for t in ts]
        if rows or terms:
            found[symbol] = rows, core, terms
    return found


def by_nwchem(path, name, symbols):
    """From what it prints of a few elements at a time, as it has room for only so many."""
    whole, title = path.read_text(errors="replace"), name or path.name
    named = re.search(r'ASSOCIATED_ECP +"(.*)"', whole)
    # NWChem finds no set whose name holds an underscore, so it reads a copy under another name.
    copy = whole.replace(f'_{title}"', '_copy"') if "_" in title + path.name else ""
    title = "copy file ./copy" if copy else f'"{title}"'
    found, queue = {}, [list(symbols)[i : i + 12] for i in range(0, len(symbols), 12)]
    for group in queue:
        own = [s for s in group if symbols[s][0]]
        cores = [s for s in group if symbols[s][1]]
        text = "".join(
            f"{kind}\n" + "".join(f" {s} library {source}\n" for s in some) + "end\n"
            for kind, some, source in (
                ("basis", own, title),
                ("ecp", cores, f'"{named[1]}"' if named else title),
            )
            if some
        )
        geometry = "".join(f" {s} 0 0 {4 * i}\n" for i, s in enumerate(group))
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "job.nw").write_text(f"geometry noautoz noautosym\n{geometry}end\n{text}")
            Path(folder, "copy").write_text(copy)
            environment = os.environ | MPI_AS_ROOT
            done = subprocess.run(
                ["nwchem", "job.nw"], cwd=folder, capture_output=True, text=True, env=environment
            )
        if done.returncode:
            queue += [[s] for s in group] if len(group) > 1 else []
        else:
            found |= _printed(done.stdout)
    return found


def _printed(text):
    shells, cores, terms, symbol = {}, {}, {}, None
    for line in text.splitlines():
        if head := re.match(r"  (\w+) \(\w+\)(?: Replaces +(\d+))?", line):
            symbol = head[1]
            cores[symbol] = int(head[2] or cores.get(symbol, 0))
        elif row := re.fullmatch(r" *(\d+) ([A-Z]) +(\S+E\S\d\d) *(\S+)", line):
            own = shells.setdefault(symbol, {})
            shell = own.setdefault(row[1], [LETTERS.index(row[2].lower()), [], None])
            shell[1].append((float(row[3]), float(row[4].replace("*" * 10, "nan"))))
        elif row := re.fullmatch(
            r" *\d+ U[- ](\w) +Both +(\S+) +(\S+?) *([-0-9*]\S*\.\d{6})", line
        ):
            channel = -1 if row[1] == "L" else LETTERS.index(row[1])
            terms.setdefault(symbol, []).append([channel, *map(float, row.groups()[1:])])
    return {s: (list(shells.get(s, {}).values()), cores[s], terms.get(s, [])) for s in cores}


def ours(written_set):
    """For each element, its shells and ECP in the owners' terms; and the elements refused."""
    found, faults = {}, {}
    for number, symbol in enumerate(SYMBOLS):
        try:
            basis = written_set.basis([symbol.lower()], number, by_name)
        except InputError as error:
            faults[symbol] = str(error)
            continue
        if basis and number and (basis.shells or basis.ecp):
            rows = [
                [
                    s.angular_momentum,
                    list(zip(s.exponents, s.coefficients, strict=True)),
                    s.cartesian,
                ]
                for s in basis.shells
            ]
            channels = enumerate((basis.ecp.local, *basis.ecp.semilocal), -1) if basis.ecp else ()
            terms = [[channel, *term] for channel, own in channels for term in own]
            found[symbol] = rows, basis.core_electrons, terms
    return found, faults


def same(mine, theirs, absolute):
    least = 1.0499e-5 if absolute else 0.0

    def shells(rows):
        # Printed with six decimals, a small coefficient may round either way.
        used = [(n, sorted(p for p in pairs if not abs(p[1]) <= least)) for n, pairs, _ in rows]
        return sorted((row for row in used if row[1]), key=lambda row: row[0])

    def close(a, b):
        a, b = np.array(a), np.array(b)
        return a.shape == b.shape and (np.isclose(a, b, 1e-8, absolute) | np.isnan(b)).all()

    first, second = shells(mine[0]), shells(theirs[0])
    terms = [sorted(t for t in own[2] if abs(t[3]) > absolute) for own in (mine, theirs)]
    kinds = [{row[2] for row in own[0] if row[0] > 1} for own in (mine, theirs)]
    return (
        [n for n, _ in first] == [n for n, _ in second]
        and all(close(a[1], b[1]) for a, b in zip(first, second, strict=True))
        and mine[1] == theirs[1]
        and close(*terms)
        and (None in kinds[1] or kinds[0] == kinds[1])
    )


def compare(owner, path, most=None):
    """One of: same, unchecked, refused, partly refused, differs; and the details."""
    try:
        sets = files.read_sets(str(path))
    except InputError as error:
        return "refused", str(error)
    name = next((title for title in sets if title.lower() == path.name), next(iter(sets)))
    found, faults = ours(sets[name])
    symbols = {s: (bool(own[0]), bool(own[2])) for s, own in list(found.items())[:most]}
    theirs = {"psi4": by_psi4, "pyscf": by_pyscf, "nwchem": by_nwchem}[owner](path, name, symbols)
    absolute = 6e-7 if owner == "nwchem" else 0.0
    wrong = [
        s
        for s, own in theirs.items()
        if s not in faults and not (s in found and same(found[s], own, absolute))
    ]
    if wrong and all(sets[name].entry(s).warning for s in wrong):
        return "differs, with a warning", " ".join(wrong)
    if wrong:
        return "differs", " ".join(wrong)
    if lost := [s for s in faults if s in theirs or owner == "nwchem"]:
        return "partly refused", f"{' '.join(lost)}: {faults[lost[0]]}"
    return ("same", "") if theirs else ("unchecked", "its owner builds nothing from it")


def main(*owners):
    for owner in owners or ("psi4", "nwchem", "pyscf"):
        tally = Counter()
        for path in library_files(owner):
            verdict, details = compare(owner, path)
            tally[verdict] += 1
            if verdict != "same":
                print(f"{path.name}: {verdict}: {details}", flush=True)
        print(f"{owner}: {tally.total()} files, {dict(tally)}", flush=True)
