"""Fits the link model from nothing, on any logs with known groups.

    python -m benchmarks.fit OUT [SOURCE=]FOLDER...

OUT gets all.json, which is what ships as detectors/linking/model.json, and without-SOURCE.json for each
source. The comparisons are chosen by the model that ships now, so after a change of features, install
all.json and run this again. The examples are kept in OUT, and those that are there already are used.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.datasets import Dataset, dataset
from detectors.linking.fitting import Examples
from detectors.linking.model import shipped_model
from sockwatch.api.evaluation.link_training import gather_on_disk
from streams.config import Config
from streams.link.training import Collector, Gathered, fit_model


def examples(out: Path, source: Dataset) -> Gathered:
    kept = out / f"{source.folder.name}.npz"
    if not kept.exists():
        operators = source.operators()
        collector = Collector(lambda _, a, b: a in operators and operators[a] == operators.get(b))
        found = gather_on_disk(source.events(), collector, Config(), shipped_model())
        np.savez(
            kept,
            *(
                array
                for part in (found.screen, found.final)
                for array in (part.rows, part.same, part.weights)
            ),
        )
    with np.load(kept) as stored:
        arrays = list(stored.values())
    return Gathered(Examples(*arrays[:3]), Examples(*arrays[3:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("datasets", metavar="[SOURCE=]FOLDER", type=dataset, nargs="+")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        gathered = dict(
            zip(options.datasets, pool.map(partial(examples, options.out), options.datasets), strict=True)
        )
        sources = {one.source for one in gathered}
        fits = {"all": list(gathered.values())}
        for source in sorted(sources) if len(sources) > 1 else ():
            fits[f"without-{source}"] = [part for one, part in gathered.items() if one.source != source]
        for name, model in zip(fits, pool.map(fitted_json, fits.values()), strict=True):
            (options.out / f"{name}.json").write_bytes(model)


def fitted_json(gathered: list[Gathered]) -> bytes:
    return fit_model(gathered).to_json()


if __name__ == "__main__":
    main()
