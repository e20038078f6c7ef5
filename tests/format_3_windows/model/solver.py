import sys
from pathlib import Path

x = float(Path(sys.argv[1]).read_text())
with (Path(__file__).parents[1] / "calls").open("a") as calls:
    calls.write(".")
print("a =", x, "b =", 1 - x)
