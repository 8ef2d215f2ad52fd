"""The time records of UFF 58, through pyuff."""

import numpy as np

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._base.quantities import seconds_per
from dsft._files.evidence.signal import pick_named
from dsft._files.opened import Opened, Request, Stamps, loaded, one_rate, reading_with

_FUNCTION, _TIME_RESPONSE, _TIME = 58, 1, 17


def open_uff(request: Request) -> Opened:
    pyuff = require("pyuff", "uff", "reading UFF")
    with reading_with("pyuff"):
        file = pyuff.UFF(str(request.path))
        numbers = [int(i) for i in np.flatnonzero(file.get_set_types() == _FUNCTION)]
        headers = {i: file.read_sets(i, header_only=True) for i in numbers}
    records = [
        i
        for i, h in headers.items()
        if h["abscissa_spec_data_type"] == _TIME
        or h["func_type"] == _TIME_RESPONSE
        or h["func_type"] == h["abscissa_spec_data_type"] == 0
    ]
    if len(records) < len(headers):
        note(f"{len(headers) - len(records)} functions are not against time, and are left out")
    names = [
        h["id1"]
        if h["id1"] not in ("", "NONE")
        else f"node {h['rsp_node']} direction {h['rsp_dir']}"
        for h in map(headers.__getitem__, records)
    ]
    picked, label = pick_named(request, names)
    with reading_with("pyuff"):
        sets = {i: file.read_sets(records[i]) for i in picked}
    first = sets[picked[0]]
    samples = loaded(picked, lambda i: np.asarray(sets[i]["data"])[: sets[i]["num_pts"]])
    if samples.length < first["num_pts"]:
        note(
            f"the header gives {first['num_pts']} samples; reading the {samples.length} that are "
            "there"
        )
    unit = seconds_per(first["abscissa_axis_units_lab"]) or 1
    of_values = str(first["ordinate_axis_units_lab"]).strip().removeprefix("NONE")
    if not first["abscissa_spacing"]:
        return Opened(
            samples,
            "UFF 58",
            label,
            channels=names,
            unit=of_values,
            stamps=Stamps(
                np.asarray(first["x"], np.float64)[: samples.length],
                unit,
                "its abscissa",
                is_defined=True,
            ),
        )
    rate = one_rate([1 / (unit * (sets[i]["abscissa_inc"] or np.inf)) for i in picked])
    return Opened(samples, "UFF 58", label, rate, channels=names, unit=of_values)
