"""A program that uses the kernels which the main commands do not, and prints those that are still not in the cache."""

import importlib
import json
import pkgutil
import random

import expedition
from expedition.support.compiled import cache
from expedition.support.compiled.kernels import KERNELS


class Idle:
    def compose(self, pieces, trial):
        return []


class Letters:
    def interpret(self, line, trial):
        return list(line)


class Last:
    def update(self, item):
        self.item = item

    def predict(self):
        return {getattr(self, "item", None): 0.5}


def use_the_rest():
    items = random.Random(0).choices("abc", k=2000) + random.Random(0).choices("cd", k=2000)
    items[900:1000] = "x" * 100
    expedition.changes(items)
    expedition.compare(items, ["bayes", "auto", "forecaster", Last])
    expedition.compare(expedition.synth("stationary", sequences=1, length=50), [Last])
    expedition.Forecaster(concepts={("a", "b"): 3}).update_many(items)
    model = expedition.Bayes()
    model.update_many(items)
    model.update("a")
    model.probability("a")
    model.predict()
    model.interval("a")
    expedition.plot.rates(items)
    expedition.plot.estimates(items)
    expedition.Trial(predictor="qs").advance(50).copy().summary()
    expedition.Trial(interpreter=Idle).step()
    expedition.Trial(interpreter=Letters).step()
    for name in ("search", "guided", "phrases"):
        run = expedition.load(f"../forwards/{name}")
        run.evaluate("../text.txt")
    expedition.plot.concept_map(run)
    rows = [f"{1900 + k},{' '.join(random.Random(k).choices(['ab', 'cd', 'ef', 'gh'], k=200))}" for k in range(60)]
    with open("dated.csv", "w") as file:
        print("year,text", *rows, sep="\n", file=file)
    expedition.changes(expedition.simulate("dated.csv", order_by="year", column="text"))


if __name__ == "__main__":
    for module in pkgutil.walk_packages(expedition.__path__, "expedition."):
        if module.name != "expedition.__main__":
            importlib.import_module(module.name)
    use_the_rest()
    cached = {path.parents[1].name for path in cache.cache_folder().rglob("*.nbc")}
    # A loop that serves every predictor is one kernel here, which any of its variants stands for.
    used = {own.source for own in KERNELS if cache.digest(own.name) in cached}
    print(json.dumps(sorted({own.source for own in KERNELS} - used)))
