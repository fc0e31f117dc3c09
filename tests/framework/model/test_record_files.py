"""Ground-motion records, as people save them."""

import pytest

import greda as g

VALUES = [0.0, 0.125, -0.25, 0.0015]
CSV = "0,0\n0.02,0.125\n0.04,-0.25\n0.06,1.5e-3\n"
TITLES = "PEER NGA STRONG MOTION DATABASE RECORD\nMade up, 1/2/2000, 90\nACCELERATION IN UNITS OF G\n"
FIELDS = "  .0000000E+00  .1250000E+00 -.2500000E+00\n  .1500000E-02\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "record").write_bytes(text.encode(encoding))
        return g.GroundMotion.from_file(tmp_path / "record", "ux", **options)

    return read


FORMS = {
    "csv": (CSV, {}),
    "at2": (f"{TITLES}NPTS=    4, DT=   .0200 SEC,\n{FIELDS}", {}),
    "old at2": (f"{TITLES}    4    0.0200    NPTS, DT\n{FIELDS}*** End Data ***\n", {}),
    "fused fortran": ("NPTS=4, DT=2.0D-2\n0.0 .125D+00-.250D+00 .150-02\n", {}),
    "one column": ("accel\n0\n0.125\n-0.25\n0.0015", {"dt": 0.02}),
    "one column of commas": ("0\n0,125\n-0,25\n0,0015", {"dt": 0.02}),
    "step in a title": ("# dt = 0.02 s\n0\n0.125\n-0.25\n0.0015", {}),
    "semicolons": ("sep=;\nt;a\n0;0;\n0,02;0,125;\n;;\n0,04;-0,25;\n0,06;1,5E-03;\n", {}),
    "quoted commas": ('"0","0"\n"0,02","0,125"\n"0,04","-0,25"\n"0,06","0,0015"\n', {}),
    "tabs": (CSV.replace(",", "\t").replace(".", ","), {}),
    "windows": ("\ufeffEl Centro 1940\r\n\r\nt, a\r\n" + CSV.replace("\n", "\r\n\r\n") + "\x1a", {}),
    "old mac": (CSV.replace("\n", "\r").replace("-0", "\u22120"), {}),
    "utf-16": (CSV, {"encoding": "utf-16"}),
    "unmarked utf-16": (CSV, {"encoding": "utf-16-be"}),
    "code page": ("Ubrzanje, m/s² …\n" + CSV, {"encoding": "cp1252"}),
    "third column": (CSV.replace(",", ",9,"), {"column": 2}),
    "count skipped": ("4\n0\n0.125\n-0.25\n0.0015", {"dt": 0.02, "skip": 1}),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_record(read, form):
    motion = read(FORMS[form][0], **FORMS[form][1])
    assert (motion.values.tolist(), motion.dt, motion.start) == (VALUES, 0.02, 0.0)


def test_nothing_is_scaled_or_shifted_unless_asked(read):
    text = "1.0 2\n1.5 4\n2.0 1\n"
    assert [read(text).get_acceleration(t) for t in (0.9, 1.25, 2.0, 2.1)] == [0, 3, 1, 0]
    assert read(text, factor=9.81, start=0).get_acceleration(0.5) == 4 * 9.81


def test_times_may_be_rounded(read):
    assert read("".join(f"{n / 128:.3f} {n % 3}\n" for n in range(129))).dt == 1 / 128


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t a\n0 1\n0.02 2\n0.04 3\n0.08 1\n0.10 1\n", {}, "line 5: .* rise evenly"),
        (f"{TITLES}NPTS= 5, DT= .02\n{FIELDS}", {}, "line 4: The header counts 5 values, but 4"),
        (f"{TITLES}NPTS= 4, DT= .02\n{FIELDS}", {"dt": 0.01}, "line 4: The time step"),
        (f"VELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= 4, DT= .02\n{FIELDS}", {}, "line 1: .* no accel"),
        (CSV, {"dt": 0.01}, "line 2: The time step"),
        (CSV.replace("0.125", "NaN"), {}, "line 2: This is no row"),
        (CSV.replace("0.125", ""), {}, "line 2: 1 numbers"),
        (CSV.replace("1.5e-3", "1.5x"), {}, "line 4: This is no row"),
        ("t,a\n#N/A,0.5\n" + CSV, {}, "line 2: .* damaged"),
        ("1.5\n#N/A\n2.5\n", {"dt": 1}, "line 2"),
        ("0,5\n1,25\n2,5\n", {"dt": 1}, "line 1: The comma"),
        ("3\n1.5\n0.5\n2.5\n", {"dt": 1}, "line 1: .* count"),
        ("0\n0.02\n0.04\n0.06\n", {"dt": 0.02}, "holds times"),
        (CSV.replace(",", ",9,"), {}, "line 1: There are 3 columns"),
        ("-1 0\n0 1\n", {}, "line 1: .* before the time 0"),
        ("1.5\n2.5\n", {}, "Give dt="),
        ("", {}, "no line of numbers"),
    ],
)
def test_what_is_ambiguous_names_its_line(read, text, options, message):
    with pytest.raises(g.ModelError, match=message):
        read(text, **options)
