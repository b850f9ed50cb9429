"""Small OTIS decks, written in its fixed columns."""


def line(*fields):
    return "".join(f"{each:5d}" if isinstance(each, int) else f"{each:13.6E}" for each in fields)


def write_deck(
    folder,
    *,
    clock=(0.05, 0.002, 8.0, 11.0),
    origin=0.0,
    downstream_flux=0.0,
    reaches=((100, 100.0, 0.2, 0.1, 2e-4), (75, 150.0, 0.4, 0.3, 1e-4)),
    decay=(),
    sorption=(),
    locations=(60.0, 200.0),
    interpolates=1,
    kind=1,
    boundary=((8.0, 1.0), (8.2, 9.0), (8.8, 1.0)),
    flows=((0.0,), (0.02,), (0.0, 0.0, 0.3, 0.0), (2e-5, 1e-5, 0.4, 2.0)),
):
    """Each argument holds records of the parameter file, and `flows` those of the flow file."""
    records = [(2,), *zip(clock), (origin,), (downstream_flux,), (len(reaches),), *reaches]
    records += [(len(boundary[0]) - 1, int(bool(decay)), int(bool(sorption))), *decay, *sorption]
    records += [(len(locations), interpolates), *zip(locations), (len(boundary), kind), *boundary]
    folder.mkdir(exist_ok=True)
    (folder / "control.inp").write_text("# files\nparams.inp\nq.inp\nsolute.out\n")
    (folder / "params.inp").write_text("\n".join(["# a comment", "A brook", *(line(*each) for each in records)]))
    (folder / "q.inp").write_text("\n".join(line(*each) for each in flows))
    return folder


def flood(blocks=7, step=0.5):
    """A flow file whose lateral inflow changes within a reach."""
    records = [(step,), (3,), (0.0,), (131.0,), (250.0,)]
    for block in range(blocks):
        rise = 1 + 0.15 * min(block, 6 - block) * (block < 6)
        records += [(0.0, 1e-5 * rise, 4e-5), tuple(rise * each for each in (0.02, 0.0213, 0.026))]
        records += [tuple(rise**0.6 * each for each in (0.3, 0.35, 0.4)), (0.0, 2.0, 0.5 + block / 4)]
    return records
