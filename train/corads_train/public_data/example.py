"""The made-up files that the docs' commands read."""

from pathlib import Path

CREDIT = "Made up by corads-gym's own scripts. No figure in them is real."
TERMS = "MIT, like the rest of corads-gym."

_IN_WHEEL = Path(__file__).with_name("example_files")
_IN_CHECKOUT = Path(__file__).parent.parent.parent.parent / "examples"


def files(progress: bool = False) -> dict[str, str]:
    folder = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    return {path.name: path.read_text("utf-8") for path in sorted(folder.glob("simulated-*.csv"))}
