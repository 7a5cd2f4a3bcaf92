"""Usage: layers.py LIBRARY...

Checks that each directory of src/ includes only from those before it in src/meson.build, and that
no files of these static libraries call each other in a circle.
"""

import graphlib
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "src"


def upward_includes() -> Iterator[str]:
    layers = re.findall(r"^subdir\('(\w+)'\)", (SOURCE / "meson.build").read_text(), re.MULTILINE)
    for file in sorted(SOURCE.rglob("*.[ch]")):
        path = file.relative_to(SOURCE)
        allowed = layers[:layers.index(path.parts[0]) + 1]
        for header in re.findall(r'^\s*#\s*include\s*"(.*)"', file.read_text(), re.MULTILINE):
            if header.split("/")[0] not in allowed or ".." in header:
                yield f"src/{path}: {header} is from a higher layer"


def calls_within(library: Path) -> dict[str, set[str]]:
    """For each object file, the others whose functions it uses."""
    symbols = subprocess.check_output(["nm", "--print-file-name", "--extern-only", library],
                                      text=True)
    defined = {name: file for file, name in re.findall(r"([^/:]+)\.o:\w+ T (\w+)", symbols)}
    calls = defaultdict(set)
    for file, name in re.findall(r"([^/:]+)\.o: +U (\w+)", symbols):
        if name in defined:
            calls[file].add(defined[name])
    if not defined:
        sys.exit(f"{library} has no functions that nm shows")
    return calls


def circles(library: Path) -> Iterator[str]:
    calls = calls_within(library)
    while True:
        try:
            graphlib.TopologicalSorter(calls).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            yield f"{library.name}: a circle of calls: {' -> '.join(circle)}"
            calls[circle[0]].remove(circle[1])


def main() -> None:
    faults = list(upward_includes())
    for library in map(Path, sys.argv[1:]):
        faults += circles(library)
    sys.exit("\n".join(faults) or None)


main()
