"""A batch from start to end. Only this process writes to the folder."""

from __future__ import annotations

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

from cholbasis.batch.digests import RELEASE, digest_of, stored_text
from cholbasis.batch.manifest import Manifest, digest
from cholbasis.batch.sources import Item, Sources
from cholbasis.batch.work import Outcome, Work
from cholbasis.batch.workers import Pool, Task
from cholbasis.host import writing
from cholbasis.model.molecule import Molecule

Listener = Callable[[Item, str, Sequence[str]], None]
"""Hears of each geometry: `written`, `skipped` or `failed`, with the warnings or the error."""


class Batch:
    def __init__(
        self, manifest: Manifest, work: Work, inputs: Sequence[str], listener: Listener
    ) -> None:
        self._manifest, self._work, self._listener = manifest, work, listener
        self._inputs = {writing.identity(path) for path in inputs} - {None}
        self.tally: Counter[str] = Counter()
        with writing.reporting(manifest.folder):
            self._leftovers: dict[str, list[str]] = {}
            for entry in os.scandir(manifest.folder):
                if partial := writing.PARTIAL.fullmatch(entry.name):
                    self._leftovers.setdefault(partial[1], []).append(entry.path)
        common = work.common and sorted(work.common.items())
        settings = RELEASE, work.recipe.fingerprint(), work.exporter.fingerprint(), common
        stored = [(stored_text(work.stored), work.strict)] if work.stored else []
        self._settings = digest_of(*settings, *stored)

    def run(self, sources: Sources, shard: tuple[int, int], pool: Pool) -> None:
        """Finish what is missing of every N-th geometry, from the K-th."""
        mine = islice(sources, shard[0] - 1, None, shard[1])
        for item, outcome in pool.run(self._work, self._missing(mine)):
            self._record(item, outcome)
        if shard[0] == 1:
            self._retire(sources)
        self._manifest.compact(sources.frame_counts)

    def _retire(self, sources: Sources) -> None:
        """Set aside the frames of an earlier run that the file no longer gives."""
        for (source, frame), names in list(self._manifest.files.items()):
            last = sources.cut_short.get(source)
            if names and last and frame > last.frame:
                item = replace(last, frame=frame, name=os.path.splitext(names[0])[0])
                self._record(item, Outcome(error=f"not reached: {last.molecule}"))
            elif frame > sources.frame_counts.get(source, frame):
                self._set_aside(names)

    def _set_aside(self, names: Iterable[str]) -> dict[str, str]:
        """Rename outputs that are out of date. Returns each one's new name."""
        moved = {}
        for name in names:
            path = os.path.join(self._manifest.folder, name)
            if os.path.isfile(path) and writing.identity(path) not in self._inputs:
                endings = (f".stale{n if n > 1 else ''}" for n in count(1))
                ending = next(ending for ending in endings if not os.path.lexists(path + ending))
                with writing.reporting(path):
                    os.rename(path, path + ending)
                moved[name] = name + ending
        return moved

    def _outputs(self, item: Item) -> list[str]:
        molecule = item.molecule if isinstance(item.molecule, Molecule) else None
        return [item.name + extension for extension in self._work.extensions(molecule)]

    def _fingerprint(self, item: Item) -> str | None:
        found = item.molecule
        if not isinstance(found, Molecule):
            return None
        geometry = found.atoms, found.title, found.charge, found.multiplicity
        return digest_of(self._settings, item.name, geometry, *self._work.particulars(found))

    def _accepted(self, item: Item, molecule: Molecule) -> list[str | None]:
        """Return the fingerprints with which a geometry is done.

        Earlier releases let more jobs have new labels. One that got none is as right as it was.
        """
        found, job = [self._fingerprint(item)], molecule.job
        if job and job.by_element and (item.source, item.frame) not in self._manifest.relabelled:
            earlier = replace(molecule, job=replace(job, by_element=None))
            found.append(self._fingerprint(replace(item, molecule=earlier)))
        return found

    def _missing(self, items: Iterator[Item]) -> Iterator[Task]:
        for item in items:
            outputs = self._outputs(item)
            for path in (path for name in outputs for path in self._leftovers.pop(name, ())):
                with contextlib.suppress(OSError):
                    os.unlink(path)
            paths = [os.path.join(self._manifest.folder, name) for name in outputs]
            if not isinstance(item.molecule, Molecule):
                self._record(item, Outcome(error=str(item.molecule)))
            elif clash := next((p for p in paths if writing.identity(p) in self._inputs), None):
                self._record(item, Outcome(error=f"{clash} is an input. Choose another --out-dir."))
            elif self._manifest.is_done(
                (item.source, item.frame),
                self._accepted(item, item.molecule),
                outputs,
                self._work.default_rule(item.molecule),
            ):
                self._hear(item, "skipped", ())
            else:
                yield item, item.molecule

    def _record(self, item: Item, outcome: Outcome) -> None:
        """Write the outputs, then the row that vouches for them."""
        contents = dict(zip(self._outputs(item), map(writing.encode, outcome.texts), strict=False))
        writing.write({os.path.join(self._manifest.folder, k): v for k, v in contents.items()})
        warnings = item.molecule.warnings if isinstance(item.molecule, Molecule) else ()
        warnings += outcome.warnings
        key = item.source, item.frame
        earlier, moved = self._manifest.files.pop(key, ()), {}
        if outcome.error:
            moved = self._manifest.set_aside.get(key, {}) | self._set_aside(earlier)
        self._manifest.append(
            {
                "source": item.source,
                "frame": item.frame,
                "name": item.name,
                "status": "error" if outcome.error else "ok",
                "output": next(iter(contents), None),
                "error": outcome.error,
                "warnings": warnings,
                **({"set_aside": moved} if moved else {}),
                **outcome.figures,
                "fingerprint": self._fingerprint(item),
                "sha256": {name: digest(data) for name, data in contents.items()},
            }
        )
        if outcome.error:
            self._hear(item, "failed", [outcome.error])
        else:
            self._hear(item, "written", warnings)
            self.tally["beyond tau"] += outcome.figures["within_tau"] is False

    def _hear(self, item: Item, status: str, messages: Sequence[str]) -> None:
        self.tally[status] += 1
        self._listener(item, status, messages)
