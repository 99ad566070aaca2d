#!/usr/bin/env python3
"""A second opinion: random stratified and choice programs, against clingo (`pip install clingo`).

Without choice, our model must be clingo's only one. With choice, it must be one of the stable models of the first-order
equivalent, which this script writes for itself.
"""

import argparse
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import clingo

PER_RUN = 20
VARIABLES = "ABCDE"
VALUES = 5


def atom(name, args):
    return f"{name}({', '.join(args)})"


class Program:
    """The same rules in both languages. Variables are capitals, which both take."""

    def __init__(self, seed):
        self.seed, self.random, self.arities, self.ours, self.theirs = seed, random.Random(seed), {}, [], []
        self.chooses = seed % 2 == 1
        for name in self.relations(3):
            for _ in range(self.random.randint(1, 9)):
                self.add(atom(name, [str(self.random.randrange(VALUES)) for _ in range(self.arities[name])]) + ".")
        for _ in range(self.random.randint(2, 3)):
            lower = list(self.arities)
            layer = self.relations(self.random.randint(1, 2))
            for head in layer:
                self.rule(head, lower, [])
                for _ in range(self.random.randint(0, 2)):
                    self.rule(head, lower, layer)

    def add(self, ours, theirs=None):
        self.ours.append(ours)
        self.theirs.append(theirs or ours)

    def relations(self, count):
        names = [f"p{self.seed}r{len(self.arities) + nth}" for nth in range(count)]
        for name in names:
            self.arities[name] = self.random.choice([1, 2, 2, 2, 3])
            columns = ", ".join(f"c{nth}: number" for nth in range(self.arities[name]))
            self.ours.append(f".decl {name}({columns}) .output {name}")
        return names

    def over(self, name, terms):
        return [self.random.choice(terms) for _ in range(self.arities[name])]

    def rule(self, head, lower, layer):
        pick, chance = self.random.choice, self.random.random
        names = [pick(lower) for _ in range(self.random.randint(0 if layer else 1, 2))] + [pick(layer) for _ in layer]
        atoms = [(name, self.over(name, VARIABLES)) for name in names]
        bound = sorted({variable for _, args in atoms for variable in args})
        body = [(atom(*each),) * 2 for each in atoms]
        if chance() < 0.4:
            negated = atom(name := pick(lower), self.over(name, bound + ["_"]))
            body.append(("!" + negated, "not " + negated))
        if chance() < 0.3:
            body.append((f"{pick(bound)} {pick(['<', '<=', '!='])} {pick(bound)}",) * 2)
        if chance() < 0.3:
            term = f"({pick(bound)} + {pick(bound)})"
            body.append((f"S = {term} % {VALUES}", f"S = {term} \\ {VALUES}"))
            bound.append("S")
        if chance() < 0.25:
            name = pick(lower)
            own = [f"L{nth}" for nth in range(self.arities[name])]
            counted = atom(name, [pick(bound)] + own[1:])
            body.append((f"N = count : {{ {counted} }}", f"N = #count {{ {', '.join(['0'] + own[1:])} : {counted} }}"))
            bound.append("N")
        ours, theirs = (", ".join(side) for side in zip(*body, strict=True))
        conclusion = atom(head, self.over(head, bound))
        if self.chooses and len(bound) > 1 and chance() < 0.6:
            goals = [self.random.sample(bound, 2) for _ in range(self.random.randint(1, 2))]
            ours += "".join(f", choice(({left}), ({right}))" for left, right in goals)
            theirs += ", " + self.chosen(theirs, goals)
        self.add(f"{conclusion} :- {ours}.", f"{conclusion} :- {theirs}.")

    def chosen(self, body, goals):
        """Defines `chosen` and `diffchoice` for a rule, and returns the atom of the first."""
        variables, nth = sorted({variable for goal in goals for variable in goal}), len(self.theirs)
        chosen, differs = atom(f"chosen{nth}", variables), atom(f"diffchoice{nth}", variables)
        self.theirs.append(f"{chosen} :- {body}, not {differs}.")
        for left, right in goals:
            other = atom(f"chosen{nth}", [variable if variable == left else variable + "2" for variable in variables])
            self.theirs.append(f"{differs} :- {body}, {other}, {right} != {right}2.")
        return chosen

    def accepts(self, folder):
        """Whether some stable model has exactly the rows of our outputs."""
        demands = []
        for name, arity in self.arities.items():
            rows = [line.split("\t") for line in (folder / f"{name}.csv").read_text().splitlines()]
            found, wanted = (atom(prefix + name, VARIABLES[:arity]) for prefix in ("", "our_"))
            demands += [atom("our_" + name, row) + "." for row in rows]
            demands += [f":- {found}, not {wanted}.", f":- {wanted}, not {found}."]
        control = clingo.Control(["--warn=none"])
        control.add("base", [], "\n".join(self.theirs + demands))
        control.ground([("base", [])])
        return control.solve().satisfiable


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datalog", help="the command under test")
    parser.add_argument("--programs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    seeds, failed = range(options.seed, options.seed + options.programs), 0
    for start in range(0, len(seeds), PER_RUN):
        programs = [Program(seed) for seed in seeds[start : start + PER_RUN]]
        with tempfile.TemporaryDirectory() as name:
            source = Path(name, "batch.dl")
            source.write_text("\n".join(line for program in programs for line in program.ours))
            subprocess.run([options.datalog, "run", "-w", source, "-D", name, "--seed", str(start)], check=True)
            for program in programs:
                if not program.accepts(Path(name)):
                    failed += 1
                    print(f"seed {program.seed} gives no stable model:", *program.ours, sep="\n", flush=True)
    print(f"{len(seeds) - failed} programs agree, and {failed} do not")
    return failed > 0


sys.exit(main())
