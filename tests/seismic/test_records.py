"""Ground motions, in the layouts that the databases use."""

import numpy as np
import pytest
from scipy import signal

import wavis_plugins as wavis

VALUES = np.round(0.3 * np.sin(np.arange(23) * 0.7) - 0.01, 5)


def lines(form, width, factor=1):
    rows = (factor * VALUES[start : start + width] for start in range(0, len(VALUES), width))
    return "".join("".join(format(value, form) for value in row) + "\n" for row in rows)


def pairs(separator):
    return "".join(f"{0.02 * step:.2f}{separator}{value}\n" for step, value in enumerate(VALUES))


PEER = (
    "PEER NGA STRONG MOTION DATABASE RECORD\nNowhere, 1/2/2003, 90\nACCELERATION TIME SERIES IN UNITS OF G\n"
)
AT2 = PEER + "NPTS=   23, DT=   .0200 SEC\n" + lines("15.7E", 5)
FILES = {
    "NGA-West2": AT2,
    "two carriage returns": AT2.replace("\n", "\r\r\n"),
    "no leading zeros": PEER + "NPTS=  23, dt=  .02000\n" + lines("12.5f", 5).replace("0.", "."),
    "numbers first": PEER + "23    0.0200    NPTS, DT\n" + lines("15.6E", 5),
    "filter poles": AT2.replace("SEC", "SEC,   0 POLE @    30.00000 HZ"),
    "touching numbers": PEER + "NPTS= 23, DT= .02\n" + lines("12.5E", 6),
    "words around": "23 points at equal spacing\nThe units are (g)\nNPTS= 23, DT= .02\n"
    + lines("10.5f", 8)
    + "*** End ***\n",
    "ESM": "SAMPLING_INTERVAL_S: 0.02\nNDATA: 23\nUNITS: cm/s^2\nPGA_CM/S^2: 3\nUSER1: \n"
    + lines(".6f", 1, 980.665),
    "two columns": "An earthquake of 1976.\nTime[s] Accel[g]\n" + pairs("\t"),
    "commas": "time (s),acceleration (g)\n" + pairs(","),
    "typographic signs": "Peak velocity: 3 (cm/s)\nt,NS（g）\n" + pairs(",").replace("-", "−"),
    "decimal commas": "t;a [g]\n" + pairs(";").replace(".", ","),
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_these_all_read_the_same(text, write):
    record = wavis.read_record(write("motion.txt", text))
    assert (record.name, record.dt, record.steps, record.duration) == ("motion", 0.02, 23, 0.46)
    assert record.values == pytest.approx(VALUES, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "given", "words"),
    [
        (AT2.replace("ACCELERATION", "DISPLACEMENT"), {}, "displacement"),
        ("time,displacement\n" + pairs(","), {"units": "g"}, "holds displacements"),
        ("t [s],v [m/s]\n" + pairs(","), {"units": "m/s2"}, "velocities"),
        (AT2[:-31], {}, "says 23 values, and it has 21. The file is truncated"),
        (AT2[:-5], {}, "ends within a number.*truncated"),
        ("Number of points: 30\n" + pairs(" "), {"units": "g"}, "says 30 values"),
        ("t (s),EW (cm/s²)\n" + pairs(","), {"units": "m/s2"}, "it is in cm/s2"),
        ("t (s),acceleration (%g)\n" + pairs(","), {"units": "g"}, "in g itself"),
        ("".join(f"{row} {value}\n" for row, value in enumerate(VALUES)), {"units": "g"}, "count the rows"),
        ("23\n" + lines(".5f", 1, 981), {"units": "cm/s2", "dt": 0.02}, "line 1: 23 seems to count"),
        (AT2 + "0.1 0.2\n", {}, "says 23 values, and it has 25"),
        (AT2, {"dt": 0.01}, "time step of 0.02 s, but dt is 0.01"),
        (AT2, {"units": "m/s2"}, "it is in g"),
        (lines(".5f", 1), {"dt": 0.02}, "does not state its units"),
        (lines(".5f", 1), {"units": "g"}, "does not state its time step"),
        (lines(".5f", 1, 981), {"units": "g", "dt": 0.02}, "Check its units"),
        (pairs(" ").replace("0.10 ", "0.11 "), {"units": "g"}, "line 6: its times are not evenly spaced"),
        (pairs(" ").replace("0.10 ", "nan "), {"units": "g"}, "line 6"),
    ],
)
def test_what_cannot_be_read_surely_is_refused(text, given, words, write):
    with pytest.raises(wavis.StudyError, match=f"motion.txt.*{words}"):
        wavis.read_record(write("motion.txt", text), **given)


@pytest.mark.parametrize(("period", "damping"), [(0.1, 0.05), (0.5, 0.02), (8, 0.05)])
def test_a_spectrum_is_that_of_the_oscillator(period, damping, write):
    record, omega = wavis.read_record(write("motion.AT2", AT2)), 2 * np.pi / period
    ground = np.append(0, record.values)
    oscillator = [omega**2], [1, 2 * damping * omega, omega**2]
    response = signal.lsim(oscillator, ground, 0.02 * np.arange(len(ground)))[1]
    assert record.spectrum([period], damping) == pytest.approx([np.abs(response).max()], rel=1e-6)


def test_each_record_is_scaled_to_1_g(write):
    write("suite/a.AT2", AT2)
    write("suite/b.at2", AT2.replace(".0200", ".0100"))
    for intensity, periods in ("sa", [0.3]), ("pga", [0]), ("sa-avg", 0.3 * np.linspace(0.2, 3, 29)):
        suite = wavis.Records("suite/*.AT2", intensity, period=0.3)
        assert suite.values == ("a", "b")
        for record in suite.values:
            assert np.log(record.spectrum(periods)).mean() == pytest.approx(0, abs=1e-9)
            assert np.loadtxt(record.file) == pytest.approx(record.values)
    with pytest.raises(wavis.StudyError, match=r"'suite/\*.txt' matches no file"):
        wavis.Records("suite/*.txt", "pga")
    with pytest.raises(wavis.StudyError, match="needs a period"):
        wavis.Records("suite/*")
