#!/usr/bin/env python3
import os
from pathlib import Path

from coughweb.cli import main

if __name__ == "__main__":
    # So that workers find this clone too, even if it was never installed.
    os.environ["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(Path(__file__).resolve().parent), os.getenv("PYTHONPATH")])
    )
    main()
