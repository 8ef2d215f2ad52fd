"""Damaged files must load or be refused, and nothing else.

test_fuzz.py runs a short seeded round. For a long one, guided by coverage:

    pip install atheris && python tests/fuzz_files.py PARSER -max_total_time=600

PARSER is wav, sigmf, numpy, text, sigrok, scopes, edf, comtrade or netcdf.
"""

import contextlib
import gc
import importlib
import io
import pkgutil
import struct
import sys
import tarfile
import tempfile
import types
import warnings
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
from instrument_writers import edf, isf, keysight, lecroy
from writers import chunk, pcm, sigmf, wav

import dsft._files

PARSERS = {
    "wav": ".wav",
    "sigmf": ".sigmf .sigmf-meta",
    "numpy": ".npy .npz",
    "text": ".csv .txt .lvm",
    "sigrok": ".sr",
    "scopes": ".trc .isf .bin",
    "edf": ".edf",
    "comtrade": ".cff",
    "netcdf": ".nc",
}


def examples(folder):
    """Return the name and the content of a good file of each kind that dsft parses itself."""

    def saved(save, *arguments, **named):
        file = io.BytesIO()
        save(file, *arguments, **named)
        return file.getvalue()

    ramp = np.arange(24)
    captures = [
        {"sample_start": 0, "header_bytes": 4, "frequency": 1e6},
        {"sample_start": 2, "header_bytes": 4},
    ]
    meta = sigmf(
        folder, bytes(96), "ci16_le", captures, sample_rate=1e3, num_channels=2, trailing_bytes=8
    )
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", format=tarfile.USTAR_FORMAT) as tar:
        for path in (meta, meta.with_suffix(".sigmf-data")):
            member = tarfile.TarInfo(path.name)
            member.size = path.stat().st_size
            tar.addfile(member, io.BytesIO(path.read_bytes()))
    table = "".join(f"{i};{i / 8};{7 * i % 5},5\n" for i in range(12))
    dated = "".join(f'2024-02-28,{h}:00,"1,0{h:02}.5"\n' for h in range(12))
    session = io.BytesIO()
    with zipfile.ZipFile(session, "w") as members:
        members.writestr(
            "metadata", "[device 1]\nsamplerate=1 kHz\nunitsize=1\nprobe2=D\nanalog3=A\n"
        )
        members.writestr("logic-1-1", bytes(range(9)))
        members.writestr("analog-1-3-1", bytes(36))
    uneven = "".join(f"{i + i * i % 3 / 5},{'' if i == 9 else i % 4}\n" for i in range(30))
    split = "".join(f"2024,2,{27 + i // 4},{6 * (i % 4)},{i % 5}\n" for i in range(12))
    clocked = "".join(f'1 Mar 24 {i}:30 PM\t{i % 3}\t"a\nb"\n' for i in range(1, 12))
    iso = "".join(f"2024-03-{29 + i // 4}T{6 * (i % 4):02}:00:00.5,{i % 5}\n" for i in range(12))
    comtrade = (
        b"--- file type: CFG ---\nS,D,1999\n2,1A,1D\n1,U,,,V,0.5,0,0,-999,999,1,1,P\n1,B,,,0\n"
        b"50\n1\n1200,6\n01/01/2020,00:00:00.0\n01/01/2020,00:00:00.0\n"
    )
    rows = "".join(f"{i + 1},,{i % 4},{i % 2}\n" for i in range(6)).encode()
    records = b"".join(struct.pack("<IIhH", i + 1, 0, i % 4, i % 2) for i in range(6))
    with netCDF4.Dataset(folder / "made.nc", "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.createDimension("time", None)
        file.createDimension("axis", 2)
        file.createVariable("time", "i2", "time")[:] = ramp[:12]
        file.createVariable("x", "f4", ("time", "axis"))[:] = ramp.reshape(12, 2) % 5
        file["time"].units, file["x"].scale_factor = "s", 2.0
    return [
        ("a.nc", (folder / "made.nc").read_bytes()),
        (
            "a.wav",
            wav(
                pcm(ramp, 3), channels=2, width=3, extensible=True, before=chunk(b"auxi", bytes(40))
            ),
        ),
        ("a.wav", wav(pcm(ramp, 2), magic=b"RF64", after=chunk(b"LIST", b"odd"))),
        ("a.sigmf-meta", meta.read_bytes()),
        ("b.sigmf", archive.getvalue()[:2560]),
        ("a.npy", saved(np.save, ramp.reshape(12, 2) % 5)),
        ("a.npz", saved(np.savez, x=ramp, fs=8.0)),
        ("a.npz", saved(np.savez_compressed, x=ramp)),
        ("a.csv", ("Sample rate: 8 Hz\nn;t (s);v\n" + table.replace(".", ",")).encode()),
        ("a.csv", ("date,time,level\n" + dated).encode()),
        ("a.txt", "1+2j\n3-4j\n5e1+6j\n".encode("utf-16")),
        ("a.csv", ("time (ms),x\n" + uneven).encode()),
        ("a.csv", ("year,month,day,hour,x\n" + split).encode()),
        ("a.txt", clocked.encode()),
        ("a.lvm", b"LabVIEW Measurement\t\nDelta_X\t0.5\nX_Value\ta\n\t1\n\t3\n\t2\n"),
        ("a.wav", wav(pcm(ramp, 2), after=chunk(b"kiwi", bytes(10)) + chunk(b"data", bytes(8)))),
        ("a.sr", session.getvalue()),
        ("a.trc", lecroy(ramp, segments=2)),
        ("a.isf", isf(ramp)),
        ("a.isf", isf(ramp, text=True)),
        ("a.bin", keysight(ramp, -ramp)),
        ("a.bin", keysight(ramp, magic=b"RG03")),
        ("a.edf", edf(ramp, 8, onsets=[0, 1, 3])),
        (
            "a.csv",
            (
                "time,id,v\n" + "".join(f"{i // 2},{'ab'[i % 2]},{i % 5}\n" for i in range(16))
            ).encode(),
        ),
        ("a.csv", b"Time [s],D\n0,1\n0.3,0\n1,1\n1.3,X\n2,0\n"),
        ("a.txt", b"6 samples, 4 sps\n1 5\n3 2\n9 4\n"),
        ("a.csv", ("time,x\n" + iso).encode()),
        ("a.cff", comtrade + b"ASCII\n--- file type: DAT ASCII ---\n" + rows),
        ("a.cff", comtrade + b"BINARY\n--- file type: DAT BINARY: 72 ---\n" + records),
    ]


def try_to_load(path, content):
    path.write_bytes(content)
    with warnings.catch_warnings(), contextlib.suppress(ValueError, FileNotFoundError):
        warnings.simplefilter("ignore")
        recording = dsft.load(path)
        assert len(np.asarray(recording[:1000])) == min(len(recording), 1000) > 0
        assert recording.sample_rate is None or 0 < recording.sample_rate < np.inf


def main():
    import atheris

    for module in pkgutil.walk_packages(dsft._files.__path__, "dsft._files."):
        importlib.import_module(module.name)
    # One by one, because atheris's import hook gives no coverage under an editable install.
    for function in [each for each in gc.get_objects() if type(each) is types.FunctionType]:
        if function.__globals__.get("__name__", "").startswith("dsft."):
            atheris.instrument_func(function)

    suffixes = PARSERS[sys.argv.pop(1)].split()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "corpus").mkdir()
        files = [file for file in examples(folder) if Path(file[0]).suffix in suffixes]
        for i, (_, content) in enumerate(files):
            (folder / "corpus" / str(i)).write_bytes(bytes([i]) + content)

        def one_input(data):
            if data:
                try_to_load(folder / files[data[0] % len(files)][0], data[1:])

        atheris.Setup([*sys.argv, "-timeout=5", str(folder / "corpus")], one_input)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
