"""The built-in studies: the TOML files in this folder. A file's first line describes it.

Start reading at `demo.toml`.
"""

from pathlib import Path


def built_in() -> dict[str, Path]:
    return dict(sorted((file.stem, file) for file in Path(__file__).parent.glob("*.toml")))


def description(file: Path) -> str:
    return file.read_text(encoding="utf-8").partition("\n")[0].removeprefix("#").strip()
