"""Runs the scripts on OpenSeesPy, which must be installed, and stores its answers."""

import json

import numpy as np
import opensees_frames  # noqa: F401
import opensees_parts  # noqa: F401
import openseespy.opensees as peer
from opensees_scripts import SCRIPTS, STORE, run


def rounded(values):
    return values if isinstance(values, str) else [float(f"{each:.10g}") for each in np.ravel(values)]


lines = [f' "version": {json.dumps(peer.version())}']
for name in SCRIPTS:
    answers = {what: rounded(values) for what, values in run(peer, name).items()}
    lines.append(f" {json.dumps(name)}: {json.dumps(answers, separators=(',', ':'))}")
STORE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
