"""Redraw the pictures of gallery.md from the page's own commands.

Each section's blocks run in an empty folder, and each of its pictures is the file of that name
which they wrote. A section that links to a how-to gets the files that are listed there. Give words
to redraw only the sections whose headings have one of them.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

DOCS = Path(__file__).parent
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r"!\[[^]]*\]\(([^)]+)\)")
HOW_TO = re.compile(r"\]\((how-to/[\w-]+\.md)\)")
NAMED_FILE = re.compile(r"^```\w+\n(# ([\w-]+\.\w+)\n.*?)^```$", re.DOTALL | re.MULTILINE)
INTERPRETERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


def redraw(section: str, folder: Path) -> None:
    for page in HOW_TO.findall(section):
        for text, name in NAMED_FILE.findall((DOCS / page).read_text(encoding="utf-8")):
            (folder / name).write_text(text, encoding="utf-8")
    for language, code in BLOCK.findall(section):
        command = [*INTERPRETERS[language], code]
        subprocess.run(command, cwd=folder, env=os.environ | {"PATH": PATH}, check=True)
    for link in PICTURE.findall(section):
        _, is_small, name = link.partition("/gallery/")
        written = list(folder.rglob(name or Path(link).name))
        if len(written) != 1:
            raise SystemExit(f"{link}: its commands wrote {len(written)} files of that name")
        # Half of a print's resolution, and a palette, keep the repository small.
        with Image.open(written[0]) as picture:
            small = picture.convert("RGB").reduce(2 if is_small else 1)
        small.quantize(method=Image.Quantize.MAXCOVERAGE).save(DOCS / link, optimize=True)


if __name__ == "__main__":
    for section in (DOCS / "gallery.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        if any(word in heading for word in sys.argv[1:] or [""]):
            with TemporaryDirectory() as folder:
                redraw(section, Path(folder))
