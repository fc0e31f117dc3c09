"""What it costs to write every step of B2 to an HDF5 file."""

import tempfile
from pathlib import Path

from frames import SpaceFrame
from harness import Row, at_most, in_turn, require_agreement

import greda as g

B2, FACTOR = SpaceFrame(4, 4, 10, fibres=10), 65.656216


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "b2.h5"

        def to_file(frame: SpaceFrame = B2) -> float:
            return frame.push(1.4, 40, history=g.ResultsFile(path, overwrite=True))

        to_file(SpaceFrame(1, 1, 10, fibres=2))
        (plain, _), (written, _) = in_turn(lambda: B2.push(1.4, 40), to_file, repeats=5)
        require_agreement("B2, read from its file,", g.load(path)[39].load_factor, FACTOR)
    return [at_most("B2 written to HDF5", "time added", 100 * (written / plain - 1), 10, " %")]
