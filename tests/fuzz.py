"""Damage small files at random. Each must load or raise MeshrangeError.

The tests run a few hundred of these. For a longer run under a cap on memory: python tests/fuzz.py SECONDS [NAME ...]
"""

import datetime
import functools
import io
import itertools
import random
import re
import struct
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl

import meshrange as mr
from meshrange.io.tables.points import read_points
from meshrange.io.tables.times.column import read_times

_POINTS = "0 0 0\n1 0 0\n1 1 0.25\n0 1 0\n0.5 2 0\n2 0.5 1\n"
_PLY = (
    "ply\nformat {} 1.0\nelement vertex 6\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 2\nproperty list uchar int vertex_indices\nproperty uchar red\nend_header\n"
)
_CORNERS = np.loadtxt(_POINTS.splitlines(), "<f4")
_FACETS = _CORNERS[[[0, 1, 2], [0, 2, 3], [3, 2, 4]]]
_ROWS = [f"{10 + i / 100},{45 + j / 100},{100 + i * j}" for j in range(3) for i in range(4)]
RECORDS = {
    "sites.csv": 'name,lat,lon,age\n"A, b",37.5,32.25,9100\nC,3°30\'S,120.5,\nD,0,35,11000.5\n',
    "parts.csv": "Finds\nLat;;;NS;Lon;;EW;date;time\ndeg;min;sec;;deg;min;;;\n45;0;30,5;N;10;1;E;23.02.2020;14:00\n"
    "45;1;;N;10;0,5;W;1 März 2020;2:30 pm\n44;59;1;S;9;59;E;2/3/20;\n",
    "eras.txt": 'id "x (km)" y z epsg "cal BP"\n#1 579.5 4,984km 1 32632 "9100 ± 40"\n2 580 4985 NA 32633 "AD 410"\n'
    '3 581 4983.25 2 32632 "5000-4800 BC"\n4 579 4984 3 32632 "9.5 ka"\n',
    "wkt.csv": 'geom,year,month,day\n"SRID=4326;POINT Z (10 45 1)",2020,2,3\n"SRID=3857;POINT (1e6 5e6)",2021,May,\n',
    "gbif.tsv": "gbifID\tlocality\tdecimalLatitude\tdecimalLongitude\tgeodeticDatum\teventDate\toccurrenceStatus\n"
    '1\t"Old ford\t45.01\t10.01\tWGS84\t2020-02-23T10:00+01:00\tPRESENT\n2\tWeir"\t45\t10\tED50\t2020-03-01/05\t\n'
    "3\t\t45.02\t10\t\t20200401\tABSENT\n4\t\t45.02\t10.02\t\t2020-W08\tPRESENT\n",
    "bare.txt": "A 10 45\nB 10.01 45.02\n",
    # This one is damaged before it is zipped, since little else would get past the checksum.
    "book.xlsx": '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>\n<row r="1">'
    + "".join(f'<c r="{at}1" t="inlineStr"><is><t>{name}</t></is></c>' for at, name in zip("ABC", "xyt", strict=True))
    + '</row>\n<row r="2"><c r="A2"><v>10.01</v></c><c r="B2"><v>45</v></c><c r="C2" s="1"><v>43884</v></c></row>\n'
    '<row r="4"><c r="A4"><v>10</v></c><c r="B4"><v>45.02</v></c><c r="C4" s="1"><v>43890.5</v></c></row>\n'
    "</sheetData></worksheet>",
}
SAMPLES = RECORDS | {
    "a.obj": "# faces: 2\n" + re.sub(r"(?m)^(?=.)", "v ", _POINTS) + "vt 0 0\nf 1/1 2/1 6/1 3/1 4/1\nf -3 -4 \\\n -2\n",
    "a.off": "OFF\n6 2 0\n" + _POINTS + "5 0 1 5 2 3 255 0 0\n3 3 2 4\n",
    "a.ply": _PLY.format("ascii") + _POINTS + "5 0 1 5 2 3 9\n3 3 2 4 9\n",
    "binary.ply": _PLY.format("binary_little_endian").encode()
    + _CORNERS.tobytes()
    + struct.pack("<B5iBB3iB", 5, 0, 1, 5, 2, 3, 9, 3, 3, 2, 4, 9),
    "a.stl": "solid a\n"
    + "".join(
        "facet normal 0 0 1\nouter loop\n"
        + "".join(f"vertex {x} {y} {z}\n" for x, y, z in facet)
        + "endloop\nendfacet\n"
        for facet in _FACETS
    )
    + "endsolid\n",
    "binary.stl": bytes(80) + struct.pack("<I", 3) + b"".join(bytes(12) + f.tobytes() + bytes(2) for f in _FACETS),
    "a.asc": "ncols 4\nnrows 3\nxllcorner 10\nyllcorner 45\ncellsize 0.01\nNODATA_value -1\n"
    "1.5 2 3 4\n4 5 -1 6\n7 8 9 1\n",
    "points.csv": 'A valley\nlon,lat,"elevation (ft)"\n' + "\n".join(_ROWS) + "\n",
    "scattered.xyz": "# x y z\n" + _POINTS,
    "grid.csv": ";1;2;4;3\n1,5;2;3;NA;4\n2;5,25;1;7;8\n3;1;1;1;2\n",
    "a.gltf": '{"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0, "scale": [1, 2, 3]}], '
    '"meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "mode": 6}]}], "accessors": [{"bufferView": 0, '
    '"componentType": 5121, "count": 4, "type": "VEC3", "normalized": true}], "bufferViews": [{"buffer": 0, '
    '"byteLength": 16, "byteStride": 4}], "buffers": [{"byteLength": 16, '
    '"uri": "data:;base64,AAAAAAkAAAAJCQAAAAkAAA=="}]}',
    "landscape.toml": "distance = 5\n[landscape]\nwidth = 8\nlength = 9\nresolution = 2\nperiodic = true\n"
    '[[landscape.features]]\nkind = "gaussian"\ncenter = [4, 4]\nsigma = 1\nheight = 1\n'
    '[start]\nkind = "curve"\npoints = [[1, 1], [3, 2]]\n[model]\nkind = "particles"\ndt = 0.1\n',
    "surface.toml": '[surface]\nfile = "terrain.asc"\ncrop = [10, 45, 11, 46]\nunits = "degrees"\nsea_level = 0\n'
    'exaggeration = 2\nmax_vertices = 9\nglobe = true\nup = "z"\nband = 1\n'
    '[start]\nkind = "patch"\ncenter = [10.01, 45.01]\nradius = 5\n',
    "speed.toml": '[surface]\nfile = "terrain.asc"\n[speed]\nfile = "terrain.asc"\nclasses = { 2 = 0, 3 = 0.5 }\n'
    'missing = 1\noutside = 2\ncrs = "EPSG:4326"\nslope = [[0, 1], [1, 0.5]]\nvalue = 2\n[[speed.discs]]\n'
    'center = [10.01, 45.01]\nradius = 900\nspeed = 3\n[[start]]\nkind = "edge"\n[[start]]\nkind = "edge"\ndelay = 9\n',
}
_NUMBERS = b"0 -1 1 3 7 90 -180 360 0.5 1e-320 1e-9 1e9 1e29 1e308 -1e308 1e999 nan inf 4294967295 99999999999999999999"
_WORDS = [*_NUMBERS.split(), b"9" * 400, b"true", b"[]", b"{}", b'""', b"[[1]]", b"1979-05-27", b"null", "٣²".encode()]
_MARKS = [*(bytes([mark]) for mark in b"\n\r\t ,;\"'#/\\.-=[]e\0\xff"), b"\xff\xfe", b"\xff\xff\xff\x7f"]


def damaged(name, seed):
    rng, data = random.Random(f"{name} {seed}"), SAMPLES[name]
    data = data.encode() if isinstance(data, str) else data
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        at, lines = rng.randrange(len(data) + 1), data.split(b"\n")
        words = list(re.finditer(rng.choice([rb"-?\d[\d.]*", rb'"[^"]*"|\w+']), data))
        match rng.randrange(9):
            case 0 | 1 | 2 | 3 if words:
                word = rng.choice(words)
                data = data[: word.start()] + rng.choice([*_WORDS, rng.choice(words)[0]]) + data[word.end() :]
            case 4:
                data = data[:at] + rng.choice(_MARKS) * rng.choice([1, 1, 2, 3000]) + data[at:]
            case 5:
                data = data[:at] + rng.randbytes(rng.randrange(3)) + data[at + rng.randrange(4) :]
            case 6:
                data = data[:at]
            case _:
                line = lines.pop(rng.randrange(len(lines)))
                for _ in range(rng.choice([0, 1, 2, 30])):
                    lines.insert(rng.randrange(len(lines) + 1), line)
                data = b"\n".join(lines)
    return data


@functools.cache
def _workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append([datetime.date(2020, 2, 23)])  # for the style of a date
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@functools.cache
def _terrain(folder):
    return mr.load_surface(folder / "terrain.asc", units="degrees")


def _read_records(path):
    if path.suffix == ".xlsx":
        parts = _workbook() | {"xl/worksheets/sheet1.xml": path.read_bytes()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, data)
    table = read_points(path)
    assert np.isfinite(table.coordinates[:, :2]).all() and len(set(table.names)) == len(table.coordinates)
    if path.name != "bare.txt":
        times = read_times(table)
        assert np.isfinite(times.values).all() and len(times.values) == len(times.table.names)
        times.scale.in_words(times.values.min())
    table, points = table.on(_terrain(path.parent))
    assert np.isfinite(points).all() and len(points) == len(table.names)


def loads(folder, name, seed):
    """Whether a damaged file loads. Any error but ours is passed on."""
    (folder / "terrain.asc").write_text(SAMPLES["a.asc"])
    (folder / name).write_bytes(damaged(name, seed))
    try:
        with warnings.catch_warnings(action="ignore"):
            if name in RECORDS:
                _read_records(folder / name)
            else:
                assert 0 < mr.load_surface(folder / name).area < np.inf
    except mr.MeshrangeError:
        return False
    return True


if __name__ == "__main__":
    import resource
    import signal
    import traceback

    def too_slow(*_):
        raise KeyboardInterrupt("over 10 s")

    signal.signal(signal.SIGPROF, too_slow)
    resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
    for sample in sys.argv[2:] or SAMPLES:
        end, loaded, slowest, faults = time.process_time() + float(sys.argv[1]), 0, (0.0, 0), {}
        with tempfile.TemporaryDirectory() as scratch:
            for number in itertools.takewhile(lambda _, end=end: time.process_time() < end, itertools.count()):
                began = time.process_time()
                signal.setitimer(signal.ITIMER_PROF, 10)
                try:
                    loaded += loads(Path(scratch), sample, number)
                except (Exception, KeyboardInterrupt) as error:
                    if not error.args and isinstance(error, KeyboardInterrupt):
                        raise
                    place = traceback.extract_tb(error.__traceback__)
                    ours = [f"{Path(at.filename).name}:{at.lineno}" for at in place if "meshrange" in at.filename]
                    faults.setdefault((type(error).__name__, *ours[-1:]), f"seed {number}: {error!s:.100}")
                slowest = max(slowest, (time.process_time() - began, number))
        print(
            f"{sample}: {number + 1} tried, {loaded} loaded, slowest {slowest[0]:.1f} s (seed {slowest[1]})", flush=True
        )
        for fault, example in faults.items():
            print("   ", *fault, example, flush=True)
