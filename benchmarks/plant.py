"""Makes the planted logs that the link model is also fitted on.

    python -m benchmarks.plant RECIPE OUT FOLDER...

A recipe joins the known groups of a log again, drops its bans, and plants its own cases. "small" instead
deals a few of the people of each log into domains of a few hundred accounts.
"""

import argparse
from pathlib import Path
from zlib import crc32

from msgspec.structs import replace

from benchmarks.datasets import Dataset, dataset, write_dataset
from detectors.evaluation.census import comparable, take_census
from detectors.evaluation.planting import Mix, plan
from detectors.evaluation.splits import Evasion, Puppet, Ring, Serial
from detectors.evaluation.synthetic_identifiers import with_identifiers

# The share of established accounts to plant in, the mix, and whether to add synthetic identifiers.
RECIPES = {
    "disguised": (0.12, Mix((Evasion, Evasion, Serial, Puppet), 0.7, 0.15, merged=False), False),
    "mixed": (0.25, Mix((Serial, Evasion, Ring, Serial, Puppet), 0.25, 0.2, merged=False), False),
    "traced": (0.2, Mix((Serial, Serial, Puppet), 0, 0.2, merged=False), True),
}
SEED = 7
# Each log gives a domain with one person in so many.
SMALL_DOMAINS = (60, 60, 25)


def plant(source: Dataset, recipe: str, out: Path) -> None:
    share, mix, identified = RECIPES[recipe]
    operators, shared = source.operators(), set(source.known().shared or ())
    kept = (event for event in source.events() if event.kind != "ban" and event.account not in shared)
    events = [replace(event, account=operators.get(event.account, event.account)) for event in kept]
    census = take_census(events)
    cases = plan(census, comparable(census, 0).values(), share, SEED, mix)
    planted = (
        with_identifiers(cases.apply(events), cases.owners(), SEED) if identified else cases.apply(events)
    )
    write_dataset(out, planted, [[who.account for who in group] for group in cases.groups()])


def small_domains(sources: list[Dataset], out: Path) -> None:
    events, groups = [], []
    for number, source in enumerate(sources):
        operators, shared, name = source.operators(), set(source.known().shared or ()), source.folder.name
        for event in source.events():
            lot = crc32(operators.get(event.account, event.account).encode())
            for place, one_in in enumerate(SMALL_DOMAINS, number * len(SMALL_DOMAINS)):
                if lot % one_in == place and event.account not in shared:
                    events.append(replace(event, domain=f"{name}-{place}", account=name + event.account))
                    break
        groups += [[name + who.account for who in group] for group in source.known().groups]
    present = {event.account for event in events}
    write_dataset(
        out, sorted(events, key=lambda e: e.time), [group for group in groups if group[0] in present]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recipe", choices=[*RECIPES, "small"])
    parser.add_argument("out", type=Path)
    parser.add_argument("folders", metavar="FOLDER", type=dataset, nargs="+")
    options = parser.parse_args()
    if options.recipe == "small":
        small_domains(options.folders, options.out)
    elif len(options.folders) == 1:
        plant(options.folders[0], options.recipe, options.out)
    else:
        parser.error(f"{options.recipe} takes one folder")
