from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..io.results import write_json
from ..orbit.ephemeris import Ephemeris, read_ephemeris
from ..orbit.search.search import search
from ..orbit.search.series import gather
from ..orbit.search.summary import summarise


def find_ephemeris(curves: Any, timing: Any) -> Ephemeris:
    data, has_times = gather(curves, timing)
    found = summarise(search(data, timing.period_d), timing, has_times, "ephemeris")
    with TemporaryDirectory() as folder:
        write_json(found, file := Path(folder) / "period.json")
        return replace(read_ephemeris(file, timing), path="ephemeris")
