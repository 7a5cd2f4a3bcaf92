"""Holds src/ to the order of the folders in the first table of docs/architecture.md."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def faults(source: Path, layers: list[str]) -> Iterator[str]:
    folders_of: dict[str, set[Path]] = defaultdict(set)
    for file in sorted(source.rglob("*.[ch]")):
        path = file.relative_to(source)
        folders_of[path.stem].add(path.parent)
        if path.parts[0] not in layers:
            yield f"src/{path}: its folder is not in the table of layers"
            continue
        allowed = layers[:layers.index(path.parts[0]) + 1]
        for header in re.findall(r'^\s*#\s*include\s*"(.*)"', file.read_text(), re.MULTILINE):
            if header.split("/")[0] not in allowed or ".." in header:
                yield f"src/{path}: {header} is not from its own layer or one above it"

    # Each adapter's folder may have its own survey.c and the like, which do the same job.
    for name, folders in folders_of.items():
        if len(folders) > 1 and any(folder.parent.name != "adapters" for folder in folders):
            yield f"{name} is the name of files in {', '.join(sorted(map(str, folders)))}"


def main() -> None:
    table = (ROOT / "docs/architecture.md").read_text()
    found = list(faults(ROOT / "src", re.findall(r"^\| `src/(\w+)` \|", table, re.MULTILINE)))
    sys.exit("\n".join(found) or None)


main()
