"""Made-up SIMCAT decks."""

import warnings

import stress

GENERAL = "A made-up river\n{monthly}\n0\n0\n1\n365\n20 0\n'Ml/d'\n1\n1\n0\n"
DYE = "1 'Dye' 'DYE' 'mg/l' 0 0 0 0 0 0 0 3"
SECTIONS = {
    "determinands": DYE,
    "reaches": "1 'Alder' 10 0 0 0 0 0 0 0\n0",
    "flows": "1 0 100 0 0 -9.9\n2 0 20 70 0 -9.9\n3 0 2 0 0 -9.9",
    "qualities": "1 1 0 1 0 0 -9.9 36\n2 1 0 7 0 0 -9.9 36\n3 1 7 30 0 0 -9.9 36",
    "discharges": "9 0 0 10 0 0 -9.9 365\n9 1 0 12 0 0 -9.9 24",
    "targets": "",
    "features": "",
}
HEAD = "'Head' 10 1 0 1 1 0 0 0\n"


def write_simcat(folder, features="", head=HEAD, monthly=0, files=None, **sections):
    """By default every flow and quality is a constant, so that answers can be worked by hand."""
    parts = SECTIONS | sections | {"features": head + features}
    for name, text in (files or {}).items():
        (folder / name).write_text(text)
    text = GENERAL.format(monthly=monthly) + "".join(f"{part.strip()}\n****\n".lstrip() for part in parts.values())
    (folder / "river.dat").write_text(text, encoding="utf-8")
    return folder / "river.dat"


def import_quietly(deck, output=None):
    """The model, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", stress.StressWarning)
        model = stress.import_model(deck, output)
    return model, "\n".join(str(each.message) for each in raised)


def large_deck(folder, count):
    """A main river that takes in a tributary with a works at every other reach. `count` is odd."""
    determinands = f"{DYE}\n2 'BOD' 'BOD' 'mg/l' 0.4 0 0 0 0 0 0 3\n2 'Ammonia' 'AMM' 'mg/l' 1 0 0 0 30 0.3 5 3"
    reaches, flows, qualities, discharges, features = [], ["5000 2 0.5 0.1 0 -9.9"], [], [], []
    for number in range(1, count + 1):
        following = (
            "0 0 0" if number == count else f"0 {number + 1} 0" if number % 2 else f"{number - 1} {number} {number + 1}"
        )
        reaches.append(f"{number} 'Reach {number}' 3 {following} 5000 1 20 0.5\n0 0 {number % 3}")
        if number == 1 or not number % 2:
            flows.append(f"{number} 2 {20 + number % 7} 4 0 -9.9")
            qualities += [f"{number} {each} 2 {1 / each:.2f} 0.3 0 -9.9 36" for each in (1, 2, 3)]
            discharges += [f"{number} {each} 2 {2 + 3 * each} {1 + each} 0 -9.9 24" for each in range(4)]
            features += [f"'Head {number}' 10 {number} 0 {number} {number} 0 0 0"]
            features += [f"'Works {number}' 3 {number} 1 0 {number} 0 0 1"]
    parts = {"reaches": reaches, "flows": flows, "qualities": qualities, "discharges": discharges}
    sections = {name: "\n".join(lines) for name, lines in parts.items()}
    return write_simcat(folder, "\n".join(features), "", determinands=determinands, targets="1 0 5 0.6", **sections)
