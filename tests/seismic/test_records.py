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


def motion(seed):
    return 0.1 * np.random.default_rng(seed).standard_normal(100) * np.hanning(100)


def response(ground, period, damping=0.05):
    omega, times = 2 * np.pi / period, np.linspace(0, 1.98, 3000)
    oscillator = [omega**2], [1, 2 * damping * omega, omega**2]
    return signal.lsim(oscillator, np.interp(times, 0.02 * np.arange(100), ground), times)[1]


def suite_of(write, headings, **keys):
    """Write a file of each name, with this text as the second line of its heading."""
    for seed, (name, line) in enumerate(headings.items()):
        values = "".join(f"{value:.9e}\n" for value in motion(seed))
        write(name, f"A RECORD\n{line}\nACCELERATION IN UNITS OF G\nNPTS= 100, DT= .02\n{values}")
    return wavis.Records(list(headings), **{"period": 0.4} | keys)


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
        (
            "Dir.   E-W\nScale Factor      3920(gal)/6182761\n" + "-4098 -4090\n" * 9,
            {"units": "gal"},
            "K-NET",
        ),
        ("2 CORRECTED ACCELEROGRAM   \n*\n" + lines(".5f", 8), {"units": "g", "dt": 0.02}, "SMC"),
        ("-4098\n-4090\n" * 9, {"units": "cm/s2", "dt": 0.02}, "raw counts"),
        ("UNITS: counts\n" + "-40\n41\n" * 9, {"units": "cm/s2", "dt": 0.02}, "raw counts"),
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


@pytest.mark.parametrize(("period", "damping"), [(0.03, 0.05), (0.1, 0.05), (0.5, 0.02), (8, 0.05)])
def test_a_spectrum_is_that_of_the_oscillator_between_the_values_too(period, damping):
    record = wavis.Record("noise", 0.02, motion(0))
    assert record.spectrum([period], damping) == pytest.approx(
        [np.abs(response(record.values, period, damping)).max()], rel=0.0055
    )


def test_a_line_of_many_numbers_is_read_only_as_one_motion(write):
    times = 0.02 * np.arange(200)
    np.savetxt("wrapped.txt", np.sin(7 * times).reshape(-1, 5))
    np.savetxt("columns.txt", np.sin(np.outer(times, [5, 6, 7, 8, 9])))
    assert wavis.read_record("wrapped.txt", 0.02, "g").values == pytest.approx(np.sin(7 * times))
    with pytest.raises(wavis.StudyError, match=r'may be 5 motions.*"NPTS= 1000"'):
        wavis.read_record("columns.txt", 0.02, "g")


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


def at(station, direction):
    return f"Nowhere, 1/2/2003, {station}, {direction}"


def esm(stream):
    return f"EVENT_ID: 7\nSTATION_CODE: ABC\nSTREAM: {stream}"


@pytest.mark.parametrize(
    "headings",
    [
        {"p.AT2": at("Hill", "260"), "q.AT2": at("Hill", "345 (USGS 5)"), "r.AT2": at("Hill", "DWN")},
        {"p.AT2": at("Hill", "N76W"), "q.AT2": at("Hill", "N14E"), "r.AT2": at("Hill", "V")},
        {"p.ASC": esm("HNE"), "q.ASC": esm("HNN"), "r.ASC": esm("HNZ")},
        *(
            dict.fromkeys(names.split(), "")
            for names in [
                "RSN6_I-ELC180.AT2 RSN6_I-ELC270.AT2 RSN6_I-ELC-UP.AT2",
                "RSN7_G03000.AT2 RSN7_G03090.AT2 RSN7_G03DWN.AT2",
                "CHY101-E.AT2 CHY101-N.AT2 CHY101-V.AT2",
                "gm100_x.txt gm100_y.txt gm100_z.txt",
                "tabasFN.txt tabasFP.txt tabasUP.txt",
                "A..HNE.D.160308.ASC A..HNN.D.160308.ASC A..HNZ.D.160308.ASC",
                "site.EW site.NS site.UD",
                "TABAS_TAB-L1.AT2 TABAS_TAB-T1.AT2 TABAS_TAB-V1.AT2",
                "HORCN18E.AT2 HORCS72E.AT2 HORCVRT.AT2",
                "CIWESHNE.AT2 CIWESHNN.AT2 CIWESHNZ.AT2",
                "kobe_0.txt kobe_90.txt kobe_up.txt",
                "gm_x_001.txt gm_y_001.txt gm_z_001.txt",
                "h1/gm001.txt h2/gm001.txt vertical/gm001.txt",
            ]
        ),
    ],
)
def test_a_station_s_two_records_share_a_factor_and_its_vertical_one_is_left_out(headings, write):
    suite = suite_of(write, headings)
    peaks = [np.abs(response(motion(seed), 0.4)).max() for seed in (0, 1)]
    assert [each.factor for each in suite.records] == pytest.approx([np.prod(peaks) ** -0.5] * 2, rel=0.006)
    assert "left out as vertical" in repr(suite)


@pytest.mark.parametrize(
    "headings",
    [
        {"r1.AT2": "record 1", "r2.AT2": "record 2"},
        {"r1.AT2": at("Hill", "090"), "r2.AT2": at("Hill", "090")},
        {"gm000.AT2": at("Hill", "000"), "gm090.AT2": at("Dale", "090")},
        {"a_x.AT2": "", "a_y.AT2": "", "b_x.AT2": ""},
        dict.fromkeys(["gm_001.txt", "gm_002.txt", "gm_091.txt"], ""),
        dict.fromkeys(["gm_1.txt", "gm_2.txt"], ""),
        dict.fromkeys(["scaled_up.txt", "site_V.txt"], ""),
        {"p.AT2": at("Hill", "UP"), "q.AT2": at("Dale", "UP")},
    ],
)
def test_unless_all_have_partners_each_is_kept_and_scaled_alone(headings, write):
    suite = suite_of(write, headings)
    assert [each.spectrum(0.4) for each in suite.records] == pytest.approx([1] * len(headings))
    with pytest.raises(wavis.StudyError, match=r'no partner.*component = "own"'):
        suite_of(write, headings, component="geomean")


def test_rotd50_is_the_median_over_the_directions(write):
    headings = {"a_x.txt": "", "a_y.txt": ""}
    x, y = (response(motion(seed), 0.4) for seed in (0, 1))
    peaks = [np.abs(x * np.cos(angle) + y * np.sin(angle)).max() for angle in np.radians(range(180))]
    factors = [each.factor for each in suite_of(write, headings, component="rotd50").records]
    assert factors == pytest.approx([1 / np.median(peaks)] * 2, rel=0.002)
    own, paired = (suite_of(write, headings, component=each).records[0] for each in ("own", None))
    assert (own.spectrum(0.4), own.recipe == paired.recipe) == (pytest.approx(1), False)
