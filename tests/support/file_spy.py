"""A disk that hangs, and a record of each write to a file of memory: see file_spy.c."""

import os
import subprocess
from pathlib import Path


class FileSpy:
    def __init__(self, folder):
        library, self.hang, self.journal = (folder / name for name in ("spy.so", "hang", "writes"))
        subprocess.run(["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", library,
                        Path(__file__).with_suffix(".c")], check=True)
        self.journal.touch()
        self.variables = {
            "LD_PRELOAD": str(library), "SPY_HANG": str(self.hang), "SPY_WRITES": str(self.journal),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"}

    def hang_disk(self):
        self.hang.touch()

    def disk_hangs(self):
        return self.hang.stat().st_size > 0

    def release_disk(self):
        self.hang.unlink(missing_ok=True)

    def writes(self):
        """Since the last call."""
        lines = self.journal.read_text().splitlines()
        self.journal.write_text("")
        return lines
