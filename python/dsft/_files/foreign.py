"""Formats that dsft knows but does not read, and how to convert each."""

import re
import struct

from dsft._files.opened import File

_AS_CSV = "export it as CSV"
_OBSPY = "convert it with ObsPy, as in obspy.read(path).write('out.mseed')"

# What each starts with, its name, and the cure.
_KNOWN = (
    (rb"<SALEAE>", "Saleae's binary export", f"{_AS_CSV} from Logic"),
    (
        rb"Title:.*\nPlotname:",
        "a SPICE raw file",
        "write the vectors as text, as ngspice's wrdata does",
    ),
    (rb"..:WFM#", "a Tektronix .wfm file", "save it as .isf or CSV"),
    (rb"\xa5\xa5..|\x01\xff\xff\xff", "a Rigol .wfm file", "save it as .bin or CSV"),
    (rb"(MDF|UnFinMF) +\d\.\d\d", "an ASAM MDF file", f"{_AS_CSV} with asammdf"),
    (rb"\s*\$(date|version|timescale|comment)\b", "a VCD file", f"{_AS_CSV} with sigrok-cli"),
    (rb"BLUE(EEEI|IEEE)", "a MIDAS BLUE file", "convert it to SigMF"),
    (rb"ABF[ 2]", "an Axon ABF file", f"{_AS_CSV} with pyABF"),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", "convert it with h4toh5"),
    (rb"GRIB", "a GRIB file", "convert it to netCDF"),
    (
        rb"....ftyp|\x1a\x45\xdf\xa3",
        "an MP4 or Matroska file",
        "convert its sound with ffmpeg -i FILE out.wav",
    ),
    (rb"SQLite format 3", "an SQLite database", "export a table as CSV"),
    (
        rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|%PDF-",
        "a picture or a document",
        "give the recording itself",
    ),
)
_BY_SUFFIX = {
    **dict.fromkeys((".sgy", ".segy", ".sg2", ".seg2"), ("a SEG-Y or SEG-2 file", _OBSPY)),
    ".psdata": ("a PicoScope file", "save it as .mat or CSV"),
    ".wfm": ("an oscilloscope's .wfm file", "save it as CSV"),
    **dict.fromkeys(
        (".pkl", ".pickle"), ("a pickle, which could run code", "save the array as .npy")
    ),
}

_SAC_HEADER, _SAC_VERSION_AT = 632, 304


def _is_sac(start: bytes, size: int) -> bool:
    for order in "<>" if len(start) >= _SAC_HEADER else "":
        version, _, _, count = struct.unpack_from(f"{order}4i", start, _SAC_VERSION_AT)
        if (
            version in (6, 7)
            and count > 0
            and size >= _SAC_HEADER + 4 * count
            and b"-12345" in start
        ):
            return True
    return False


def refuse_if_known(file: File, start: bytes, by_suffix: bool) -> None:
    text = start.replace(b"\0", b"") if start[:4] == b"T\0i\0" else start  # LTspice writes UTF-16
    found = [(name, cure) for pattern, name, cure in _KNOWN if re.match(pattern, text, re.DOTALL)]
    if _is_sac(start, file.stat().st_size):
        found.append(("a SAC file", _OBSPY))
    if by_suffix and file.suffix.lower() in _BY_SUFFIX:
        found.append(_BY_SUFFIX[file.suffix.lower()])
    if found:
        raise ValueError(f"it is {found[0][0]}, which dsft does not read; {found[0][1]}")
