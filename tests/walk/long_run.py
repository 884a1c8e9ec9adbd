"""The long run, and the replay of what it finds. `scripts/walk --help` says how."""

import argparse
import gc
import json
import os
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

from . import machine
from .projects import KINDS
from .tab import Site
from .walk import Walk

_STEPS_IN_A_WALK = 25


@cache
def _site(folder):
    site = Site(Path(folder) / str(os.getpid()))
    gc.freeze()  # or every collection would search all that is imported
    return site


def _walk(folder, name, steps, seed, every):
    """Its counts, its claims, and the first of each fault."""
    counts, tried, faults, started = Counter(), Counter(), {}, time.process_time()

    def observe(walk, findings):
        counts.update(steps=1, ready=walk.scene.is_ready, checked=bool(findings.tried))
        tried.update(findings.tried)
        for claim, detail in findings.faults.items():
            faults.setdefault(claim, {"kind": name, "detail": detail, "steps": list(walk.steps)})

    try:
        machine.run(_site(folder), name, steps, observe, seed=seed, every=every)
    except Exception:
        faults[f"a walk of {name} can go on"] = {
            "kind": name,
            "detail": traceback.format_exc(-3),
            "steps": [],
        }
    counts["seconds"] = time.process_time() - started
    return counts, tried, faults


def long_run(options, folder):
    names, starts = options.kind or list(KINDS), range(0, options.steps, _STEPS_IN_A_WALK)
    counts, tried, shortest, kinds = Counter(), Counter(), {}, {}
    options.out.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(options.jobs) as pool:
        walks = {
            place: pool.submit(
                _walk,
                folder,
                names[place % len(names)],
                min(_STEPS_IN_A_WALK, options.steps - start),
                f"{options.seed} {place}",
                options.every,
            )
            for place, start in enumerate(starts)
            if place in (options.walks or [place])
        }
        for place, walk in walks.items():
            own, claims, faults = walk.result()
            counts.update(own)
            tried.update(claims)
            for claim, fault in faults.items():
                kinds.setdefault(claim, set()).add(fault["kind"])
                if claim not in shortest or len(fault["steps"]) < len(shortest[claim]["steps"]):
                    shortest[claim] = fault
                    _path(options, claim).write_text(json.dumps(fault), encoding="utf-8")
            verdict = "; ".join(faults) or "sound"
            print(
                f"{counts['steps']} steps, {len(shortest)} distinct failures. Walk {place}: {verdict}",
                flush=True,
            )
    for claim, fault in sorted(shortest.items()):
        print(f"\nNOT TRUE: {claim} ({', '.join(sorted(kinds[claim]))})")
        print(f"  {fault['kind']}: {fault['detail'][:700]}")
        print(*(f"    {json.dumps(step)}" for step in fault["steps"]), sep="\n")
        print(f"  scripts/walk --replay {_path(options, claim)}")
    if options.claims:
        print(*(f"{count:7} {claim}" for claim, count in sorted(tried.items())), sep="\n")
    print(
        f"\n{counts['steps']} steps taken: {counts['ready']} with current results, "
        f"{counts['checked']} checked. "
        f"{counts['seconds'] / max(counts['steps'], 1):.2f} s of processor time a step. "
        f"{len(shortest)} distinct failures."
    )
    return bool(shortest)


def _path(options, claim):
    return options.out / ("".join(letter if letter.isalnum() else "-" for letter in claim.lower()) + ".json")


def replay(options, folder):
    record = json.loads(options.replay.read_text(encoding="utf-8"))
    walk, failed = Walk(_site(folder), record["kind"]), False
    steps = record["steps"] or [[]]
    for place, moves in enumerate(steps, 1):
        findings = walk.repeat(moves, checked=options.warm or place == len(steps))
        print(json.dumps(moves), walk.tab.refusal or "")
        for claim, detail in findings.faults.items():
            failed = True
            print(f"  NOT TRUE: {claim}: {detail}")
    return failed


def main():
    parser = argparse.ArgumentParser("scripts/walk", description="Walk at random through small projects.")
    add = parser.add_argument
    add("steps", type=int, nargs="?", default=5000)
    add("seed", type=int, nargs="?", default=0)
    add("--kind", action="append", choices=KINDS, help="only this kind of project; may be repeated")
    add("--walks", type=int, nargs="+", metavar="N", help="only these of the run's walks, by their numbers")
    add("--jobs", type=int, default=os.cpu_count(), help="processes (default: one for each core)")
    add("--every", type=int, default=1, metavar="N", help="check one step in N; errors count at every step")
    add("--claims", action="store_true", help="list how often each claim was tried")
    add("--out", type=Path, default=Path(".walk"), help="where failures are saved")
    add("--replay", type=Path, metavar="FILE", help="repeat a saved failure, and check its last step")
    add("--warm", action="store_true", help="in a replay, check every step, which fills the caches")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="walk-") as folder:
        return (replay if options.replay else long_run)(options, folder)


if __name__ == "__main__":
    raise SystemExit(main())
