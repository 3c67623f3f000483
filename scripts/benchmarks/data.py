"""The data sets that the benchmarks read, beside those of `expedition reproduce`."""

from expedition.reproduce import lab
from expedition.reproduce.lab import SEE_CORPORA, WORD_CORPORA, DataSet

LANGUAGES = (*WORD_CORPORA, "de", "es", "ru", "id", "ko", "he", "vi", "nl")  # all the corpora with true words
MORPHEMES = ("ces", "eng", "mon")
TAGGED = ("es", "id", "nl", "ru", "zh")  # The last two were not used to choose any constant of the kinds.
TERMS = ("en-corp", "en-wind", "fr-equi", "en-equi", "fr-corp", "fr-wind")  # Likewise the last three, of the phrases.
NOVELS = ("zh", "fr", "es")
# The first five chose the rules for templates.
SYSTEM_LOGS = ("Android", "Apache", "BGL", "HDFS", "Linux", "Hadoop", "Mac", "OpenSSH", "OpenStack", "Spark")
DATED = ("sotu", "acl", "zh-reports")  # The first chose the constants for dated text.
UNSEEN_LINES = 4_000
_MORE = {
    **{
        f"{kind}/{name}": DataSet(f"{kind}/{name}.txt*", SEE_CORPORA)
        for kind, names in (("words", LANGUAGES), ("morphemes", MORPHEMES))
        for name in names
    },
    **{
        f"tags/{name}": DataSet(f"tags/{name}.tsv.gz", "Universal Dependencies; see corpora/README.md")
        for name in TAGGED
    },
    **{
        f"terms/{name}.{part}": DataSet(f"terms/{name}.{part}*", "GitHub, AylaRT/ACTER; see corpora/README.md")
        for name in TERMS
        for part in ("txt", "terms")
    },
    **{f"lang/{name}": DataSet(f"lang/{name}.txt*", "Project Gutenberg; see corpora/README.md") for name in NOVELS},
    **{
        f"logs/{name}.{part}": DataSet(f"logs/{name}.{part}*", "GitHub, logpai/loghub; see corpora/README.md")
        for name in SYSTEM_LOGS
        for part in ("log", "csv")
    },
    **{f"dated/{name}": DataSet(f"dated/{name}.csv*", SEE_CORPORA) for name in DATED},
    "misspellings": DataSet("misspellings.tsv*", SEE_CORPORA),
    "drift": DataSet("drift", "GitHub, cpitsch/cdrift-evaluation; see corpora/README.md"),
    "drift-noisy": DataSet("drift-noisy", "GitHub, cpitsch/cdrift-evaluation; see corpora/README.md"),
}


class Lab(lab.Lab):
    data_sets = lab.DATA_SETS | _MORE

    def split_nsf(self) -> tuple[list[str], list[str]]:
        """The lines to learn from, and the last few to test on."""
        lines = self.lines("nsf")
        return lines[:-UNSEEN_LINES], lines[-UNSEEN_LINES:]
