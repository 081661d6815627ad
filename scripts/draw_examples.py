"""Run the worked examples of the manual, whose code draws their pictures again."""

import os
import re
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "examples"

if __name__ == "__main__":
    os.chdir(FOLDER)
    for page in sorted(FOLDER.glob("*.md")):
        print(f"\n{page.name}")
        blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        exec(compile("".join(blocks), page.name, "exec"), {"__name__": "__main__"})
