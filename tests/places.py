"""Where the tests find the project, its fixtures and its program."""

import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
REFERENCE = ROOT / "results" / "reference"
PROGRAM = [sys.executable, "-m", "norta_bench"]
