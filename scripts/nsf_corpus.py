#!/usr/bin/env python3
"""Turn the UCI archive of NSF award abstracts into a corpus. Needs nothing but Python."""

import argparse
import gzip
import io
import re
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

AWARD = re.compile(r"(^|/)a\d{7}\.txt$")
HEADING = re.compile(r"^Abstract\s*:", re.MULTILINE)


def awards(name: str, data: bytes) -> Iterator[bytes]:
    """The award files in a file, which may be a zip of zips."""
    if name.lower().endswith(".zip"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for inner in sorted(archive.namelist()):
                yield from awards(inner, archive.read(inner))
    elif AWARD.search(name):
        yield data


def abstract(award: bytes) -> list[str]:
    parts = HEADING.split(award.decode("cp1252", "replace"), maxsplit=1)
    lines = [line.strip() for line in parts[-1].splitlines() if line.strip()]
    return [] if len(parts) < 2 or lines == ["Not Available"] else lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path, nargs="+", help="zip files, or the folders they unpack to")
    parser.add_argument("--out", type=Path, default=Path("corpora/nsf_abstracts.txt.gz"))
    arguments = parser.parse_args()
    try:
        paths = [p for top in arguments.archive for p in (sorted(top.rglob("*.*")) if top.is_dir() else [top])]
        found = (award for path in paths if not path.is_dir() for award in awards(path.name, path.read_bytes()))
        texts = ["\n".join(lines) + "\n" for lines in map(abstract, found) if lines]
        if not texts:
            parser.exit(2, "error: found no award file (aNNNNNNN.txt) with an abstract\n")
        arguments.out.parent.mkdir(parents=True, exist_ok=True)
        opener = gzip.open if arguments.out.suffix == ".gz" else open
        with opener(arguments.out, "xt", encoding="utf-8") as file:
            file.write("\n".join(texts))
    except (OSError, zipfile.BadZipFile) as error:
        parser.exit(2, f"error: {error}\n")
    print(f"Wrote {len(texts):,} abstracts to {arguments.out}.", file=sys.stderr)


if __name__ == "__main__":
    main()
