"""One text, saved in many ways."""

import bz2
import csv
import gzip
import io
import json
import lzma
import tarfile
import unicodedata
import zipfile

import pandas as pd

from expedition.reading.corpus.corpus import read_corpus

LINES = [
    "Où est passée la bibliothèque, s’il vous plaît ?",
    "NA",
    '“Déjà vu”, dit-il; "007"',
    "El niño comió más.",
]
TEXT = "\n".join(LINES) + "\n"


def lines_of(*sources, **options):
    return b"".join(read_corpus(sources, **options).chunks()).decode().split("\n")[:-1]


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("./folder/text.txt")
        entry.size = len(data)
        archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def as_csv(delimiter=",", above=""):
    csv.writer(buffer := io.StringIO(), delimiter=delimiter).writerows([["id", "text"], *enumerate(LINES)])
    return above + buffer.getvalue()


SAVED = {
    "plain.txt": TEXT.encode(),
    **{f"{codec}.txt": TEXT.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-32")},
    "crlf.txt": TEXT.replace("\n", "\r\n").encode(),
    "cr.txt": TEXT.replace("\n", "\r").encode(),
    "loose.txt": ("\n" + TEXT.replace("\n", " \t\n\n  ")).encode(),
    "decomposed.txt": unicodedata.normalize("NFD", TEXT).encode(),
    "a.gz": gzip.compress(TEXT.encode("utf-16")),
    "a.bz2": bz2.compress(TEXT.encode()),
    "misnamed.txt": lzma.compress(TEXT.encode()),
    "a.tar.gz": tarred(TEXT.encode()),
    "a.zip": zipped({"10.txt": "\n".join(LINES[1:]), "2.txt": LINES[0], "__MACOSX/._2.txt": b"\0\5\26\7"}),
    "a.csv": as_csv().encode(),
    "excel.csv": as_csv(";", "sep=;\r\nMy corpus;\r\n;\r\n").encode("utf-8-sig"),
    "a.tsv.gz": gzip.compress(as_csv("\t").encode("utf-16")),
    "a.jsonl": "\n".join(json.dumps({"id": 1, "text": line}) for line in LINES).encode(),
    "a.parquet": pd.DataFrame({"id": 1, "text": [*LINES, None]}).to_parquet(),
}
