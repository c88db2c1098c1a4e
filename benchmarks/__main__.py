"""The studies behind the manual's figures. Run this from the repository's root.

python -m benchmarks table STUDY...   print the manual's table, from data/results/
python -m benchmarks full STUDY...    print every case, from data/results/
python -m benchmarks plot STUDY...    draw the manual's picture anew, from data/results/
python -m benchmarks run STUDY ...    measure anew, which can take hours
python -m benchmarks help STUDY       show what `run` does and takes
"""

import inspect
import sys
import textwrap

from .studies import STUDIES, load


def overview():
    lines = [__doc__]
    for name, study in STUDIES.items():
        lines.append(f"{name:<18}{study.about} ({', '.join(study.verbs)})")
    return "\n".join(lines)


def usage(name):
    study = STUDIES[name]
    return f"python -m benchmarks run {name} {study.arguments}".strip()


def describe(name):
    study = STUDIES[name]
    function = load(study.run)
    method = inspect.getdoc(function) or inspect.getdoc(inspect.getmodule(function))
    files = ", ".join(f"data/results/{own}.jsonl" for own in study.records)
    kept = f"The results go to {files}." if files else "The results are printed, and not recorded."
    return "\n\n".join([usage(name), method, textwrap.fill(kept, 100, break_on_hyphens=False)])


def run(name, arguments):
    function = load(STUDIES[name].run)
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        sys.exit(f"Usage: {usage(name)}")
    function(*arguments)


def main(verb="help", *words):
    if verb in ("help", "-h", "--help") and not words:
        print(overview())
        return
    if verb not in ("table", "full", "plot", "run", "help") or not words:
        sys.exit(overview())
    for name in words[:1] if verb == "run" else words:
        if name not in STUDIES:
            sys.exit(f"No study is called {name!r}. `python -m benchmarks` lists them.")
        study = STUDIES[name]
        if verb == "help":
            print(describe(name))
        elif verb not in study.verbs:
            sys.exit(f"The study {name} has no `{verb}`. It has: {', '.join(study.verbs)}.")
        elif verb == "run":
            run(name, words[1:])
        elif verb == "plot":
            load(study.plot)()
        else:
            print(load(getattr(study, verb))(), end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
