"""A designed waveform as a file: for a signal generator, for MATLAB, or as a figure."""

import os
from pathlib import Path
from typing import BinaryIO

from ...model.errors import InputError
from ...sim.files.outputs import refuse_to_replace
from ...sim.planning.design_result import DesignResult
from ...sim.scenario.loading import Scenario
from ..writing import checked_output, writing

_SUFFIXES = (".csv", ".mat", ".png", ".svg", ".pdf")


def check_waveform_output(output: str, scenario: Scenario, overwrite: bool) -> None:
    """Refuse before the solve what `export_waveform` would, and any file of the scenario."""
    refuse_to_replace(scenario._files, [Path(output).expanduser()])
    checked_output(output, _SUFFIXES, overwrite, Path())


def export_waveform(
    result: DesignResult, output: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write the waveform that `design` found, with energy P, and give the file's path.

    A .csv has the columns re and im, and a .mat the complex column `waveform`. Either can be a
    `radar.waveform_file`. A .png, .svg or .pdf shows its autocorrelation and ambiguity function.
    """
    path = checked_output(output, _SUFFIXES, overwrite, Path())
    waveform, suffix = result.single_waveform(), path.suffix.lower()
    if len(waveform) < 2 and suffix not in (".csv", ".mat"):
        raise InputError("a code of one chip has no shape to show: write a .csv or a .mat file")
    with writing(path) as file:
        if suffix == ".csv":
            lines = [f"{chip.real!r},{chip.imag!r}\n" for chip in (waveform + 0j).tolist()]
            file.write("".join(["re,im\n", *lines]).encode())
        elif suffix == ".mat":
            from scipy.io import savemat

            savemat(file, {"waveform": waveform + 0j}, oned_as="column")
        else:
            _draw(result, file, suffix[1:])
    return path


def _draw(result: DesignResult, file: BinaryIO, kind: str) -> None:
    from ..plots.saving import write_figure  # slow to import, and a table doesn't need it
    from ..plots.waveform import waveform_figure

    write_figure(waveform_figure(result), file, kind)
