"""The methods that --job takes. A name means the same in every program that we write it for.

Programs disagree on many names: ORCA's and CP2K's B3LYP have another local correlation than
Gaussian's, and PySCF's LDA has none. So each functional is defined here by its parts in Libxc, and
each writer's `method_names` says how its program spells that very functional.
"""

from __future__ import annotations

import re

from cholbasis.errors import InputError, excerpt

FUNCTIONALS = {
    "lda": "LDA_X + LDA_C_VWN",
    "pade": "LDA_XC_TETER93",
    "pbe": "GGA_X_PBE + GGA_C_PBE",
    "revpbe": "GGA_X_PBE_R + GGA_C_PBE",
    "pbesol": "GGA_X_PBE_SOL + GGA_C_PBE_SOL",
    "blyp": "GGA_X_B88 + GGA_C_LYP",
    "olyp": "GGA_X_OPTX + GGA_C_LYP",
    "bp86": "GGA_X_B88 + GGA_C_P86",
    "pw91": "GGA_X_PW91 + GGA_C_PW91",
    "tpss": "MGGA_X_TPSS + MGGA_C_TPSS",
    "m06-l": "MGGA_X_M06_L + MGGA_C_M06_L",
    "scan": "MGGA_X_SCAN + MGGA_C_SCAN",
    "r2scan": "MGGA_X_R2SCAN + MGGA_C_R2SCAN",
    "b3lyp": "HYB_GGA_XC_B3LYP",
    "b3lyp5": "HYB_GGA_XC_B3LYP5",
    "b3pw91": "HYB_GGA_XC_B3PW91",
    "bhandhlyp": "HYB_GGA_XC_BHANDHLYP",
    "pbe0": "HYB_GGA_XC_PBEH",
    "tpssh": "HYB_MGGA_XC_TPSSH",
    "m05-2x": "HYB_MGGA_X_M05_2X + MGGA_C_M05_2X",
    "m06": "HYB_MGGA_X_M06 + MGGA_C_M06",
    "m06-2x": "HYB_MGGA_X_M06_2X + MGGA_C_M06_2X",
    "m11": "HYB_MGGA_X_M11 + MGGA_C_M11",
    "mn15": "HYB_MGGA_X_MN15 + MGGA_C_MN15",
    "cam-b3lyp": "HYB_GGA_XC_CAM_B3LYP",
    "hse06": "HYB_GGA_XC_HSE06",
    "wb97": "HYB_GGA_XC_WB97",
    "wb97x": "HYB_GGA_XC_WB97X",
    "wb97x-d": "HYB_GGA_XC_WB97X_D",  # with the dispersion term of Chai and Head-Gordon
    "wb97x-v": "HYB_GGA_XC_WB97X_V",
    "wb97m-v": "HYB_MGGA_XC_WB97M_V",
}
"""Each name, and the parts of Libxc that define it."""
PURE_FUNCTIONALS = tuple(name for name, parts in FUNCTIONALS.items() if "HYB_" not in parts)
"""Those without exact exchange."""
BEYOND_MP2 = ("mp3", "mp4", "cisd", "qcisd", "qcisd(t)", "ccsd", "ccsd(t)", "b2plyp")
"""These freeze the core if the program does so by default. `mp2` correlates all electrons."""
METHODS = ("hf", "mp2", *BEYOND_MP2, *FUNCTIONALS)

_OTHER_SPELLINGS = {
    "scf": "hf",
    "svwn5": "lda",
    "pbepbe": "pbe",
    "pbe1pbe": "pbe0",
    "tpsstpss": "tpss",
}


def method_named(name: str) -> str:
    """Return our name for the value of --job, whatever its case and hyphens, or refuse it."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9()+_-]{0,39}", name):
        hint = ""
        if name.isdigit():
            hint = " The number of processes is --jobs, an option of 'cholbasis batch'."
        elif re.search(r"\.[A-Za-z]+$", name):
            hint = " The file of a job takes no option, as in 'cholbasis prune job.inp'."
        raise InputError(
            f"--job {excerpt(name)} is no method's name. Give one such as b3lyp.{hint}"
        )
    spellings = {method.replace("-", ""): method for method in METHODS} | _OTHER_SPELLINGS
    method = spellings.get(re.sub(r"[-_]", "", name.lower()))
    if method is None:
        raise InputError(
            f"--job {name}: we cannot vouch that this name means one method in every program. "
            f"Write it into your own input and give that as --template, or choose from "
            f"{', '.join(METHODS)}."
        )
    return method
