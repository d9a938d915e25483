"""Sheets of readings, and sessions to import them into."""

import numpy as np

from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.imported import blank_rows, import_tasks
from nsmeas.sessions.running.importing.importer import import_run
from support import lab
from support.exports import save, table

_UNWIRED = dict.fromkeys(("scope_channels", "switch_routes", "factor"), lab.DROP)
PROBES_ALONE = {"instruments": lab.DROP, "probes": {"E": _UNWIRED, "H": _UNWIRED}}


def imported(folder, sheet, *conditions, bench=None, **session):
    """By default, the top of a pad at 20 mm, on a bench that has probes and nothing else."""
    path = lab.write(folder, *conditions, bench=PROBES_ALONE if bench is None else bench, **session)
    return import_run(path, [save(folder, "sheet.csv", sheet)], folder / "run")


def at_touch(folder, device, depth, close=True, size=10, tip=7, aligned=False):
    """The session file for the top of a reference device. `close` declares waiver b."""
    figures = _UNWIRED | {"antenna_size": f"{size} mm", "centre_to_tip": f"{tip} mm", "aligned": aligned}
    eut = {
        "size": [f"{length:.2f} mm" for length in device.size],
        "antennas": [{"name": "Antenna", "size": f"{device.antenna:.1f} mm", "depth": f"{depth:.2f} mm"}],
    }
    keys = {"separation": "0 mm", "fields": [device.field]} | ({"nearest_metal": "500 mm"} if close else {})
    bench = {"instruments": lab.DROP, "probes": {"E": figures, "H": figures}}
    return lab.write(folder, lab.condition(**keys), bench=bench, eut=eut)


def filled_in(session, device, plane=True, axes=False, seed=0):
    """The empty sheet as a lab would fill it in, with 0.1 dB of scatter. Without `plane`, it keeps the line alone."""
    inputs = load_inputs(session).as_imported()
    aperture = 1e3 * inputs.probes[device.field].entry.antenna_size
    rows = list(blank_rows(inputs, import_tasks(inputs)))
    places = np.array([[*(value for _, value in row.coordinates), row.distance] for row in rows if row.coordinates])
    places, top = 1e3 * places, np.array([0, 0, device.size[2]])
    highest = places[np.linalg.norm(device.read(places + top, aperture), axis=1).argmax()]
    line = [(*highest[:2], 1e3 * row.distance) for row in rows if not row.coordinates]
    places = np.array([*(places if plane else [highest]), *line])
    levels = np.abs(device.read(places + top, aperture))
    levels *= 10 ** (np.random.default_rng(seed).normal(0, 0.1, (len(places), 1)) / 20)
    levels = levels if axes else np.linalg.norm(levels, axis=1, keepdims=True)
    unit = {"H": "A/m", "E": "V/m"}[device.field]
    headings = ["Side", "X (mm)", "Y (mm)", "Distance (mm)", "Frequency (kHz)"]
    headings += [f"{device.field}{axis} ({unit})" for axis in ("xyz" if axes else [""])]
    return table(
        headings, [["top", *at, 128, *(f"{v:.3g}" for v in read)] for at, read in zip(places, levels, strict=True)]
    )


def bounds_db(run, true_ratio):
    """The lower bound, the estimate and the upper bound, against the truth."""
    [result] = run.results
    return tuple(
        20 * np.log10(np.maximum([result.bounds[0], result.exposure_ratio, result.bounds[1]], 1e-9) / true_ratio)
    )
