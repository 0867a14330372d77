"""What a new Python process does with its briefing."""

import builtins
import os
import pickle
from pathlib import Path

from wavis_plugins.opensees.children.briefing import BRIEFING, LAUNCH, Briefing
from wavis_plugins.opensees.children.launches import launches
from wavis_plugins.opensees.children.reporter import report_to
from wavis_plugins.opensees.language import HOOK


def arrive() -> None:
    briefing: Briefing = pickle.loads(Path(os.environ[BRIEFING]).read_bytes())
    vars(builtins)[HOOK] = briefing.replacement
    launches().briefing = lambda: briefing
    report_to(briefing)
    if launch := os.environ.pop(LAUNCH, None):
        Path(launch).unlink(missing_ok=True)
