import numpy as np
import pytest

from ghzjax import states
from tests.support import ROOT

pytestmark = pytest.mark.quick
PLAIN = "phase,flip1,probability\n0,0,0.85\n0,1,0.1\n1,0,0.05\n"
EXPECTED = [[0.85, 0.1], [0.05, 0]]


def load(tmp_path, content, **options):
    path = tmp_path / "state.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return states.load(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        *(
            PLAIN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(PLAIN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n,,,\n")),
        *(PLAIN.replace(",", delimiter) for delimiter in ("\t", " , ", "   ", "|")),
        PLAIN.replace(",", ";").replace(".", ","),
        ("Mesure n° 3, phase drift\n\n" + PLAIN).encode("cp1252"),
        "sep=,\n" + PLAIN + "# the end\n",
        "# " + PLAIN,
        " Probability ,FLIP 1,Phase\n0.85,0,0\n0.1,1,0\n0.05,0,1",
        "phase,flip_1,probability\n0,0,85%\n0,1,10 %\n1,0,5%\n",
        "phase,flip1,Probability (%)\n0,0,85\n0,1,10\n1,0,5%\n",
        '"phase","flip1","probability"\n0,0,"0,85"\n0,1,"0,1"\n1,0,5E-2\n',
        ",phase,flip1,probability\n0,0.0,0.0,0.85\n1,0.0,1.0,0.1\n2,1.0,0.0,0.05\n",
        "Unnamed: 0,phase,flip1,count\n0,0,0,1700\n1,0,1,200\n2,1,0,100.0\n",
        PLAIN + "1,1,-1e-20\n",
    ],
)
def test_files_as_people_save_them(tmp_path, content, recwarn):
    np.testing.assert_allclose(load(tmp_path, content), EXPECTED, rtol=1e-15)
    assert not recwarn


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "0,1,0.0\n", "line 5: .* duplicate of line 3"),
        (PLAIN + "0,2,0.0\n", "line 5: flip1 must be a whole number from 0 to 1"),
        (PLAIN + "0.5,1,0.0\n", "line 5: phase must be a whole number"),
        ("title\n" + PLAIN + "1,1,-0.01\n", "line 6: probability must not be negative"),
        (PLAIN + "1,1,nan\n", "line 5: probability must be a number"),
        (PLAIN + "1,1\n", "line 5: probability must be a number"),
        ("phase,flip1,count\n#DIV/0!,0,9\n0,1,2\n", "line 2: phase must be a number"),
        (PLAIN + "Total,,1\n", "line 5: phase must be a number"),
        (PLAIN.replace(".", ","), "line 2 has 4 fields"),
        (PLAIN + "1,1,0.01\n", "must be 1 to within 0.001; got 1.01"),
        ("phase;flip1;count\n0;0;1.700\n0;1;200\n", "line 2: count 1.700 could be thousands"),
        ("phase,flip1,flip3,count\n0,0,0,1\n", "one column named flip2"),
        ("phase,flip1,phase,count\n0,0,0,1\n", "one column named phase"),
        ("phase,flip1,weight\n0,0,1\n", "probability or count"),
        ("left,right,clicks\na,b,1\nc,d,2\n", "the columns are left, right, clicks.*--columns"),
        ("phase,flip1,count\n", "positive, finite sum"),
        ("", "empty"),
        (bytes(range(256)), "unknown format"),
        (b"PK\x03\x04....", "zip archive"),
    ],
)
def test_faults_name_their_row_or_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"state.csv: .*{message}"):
        load(tmp_path, content)


def test_notes_for_rounded_sums_and_extra_columns(tmp_path):
    with pytest.warns(UserWarning, match="normalised"):
        assert load(tmp_path, PLAIN + "1,1,0.0005\n").sum() == pytest.approx(1, abs=1e-15)
    with pytest.warns(UserWarning, match="ignored: sigma"):
        load(tmp_path, PLAIN.replace("probability", "probability,sigma"))


def test_qutrits_and_the_example_file(tmp_path):
    assert load(tmp_path, "phase,flip1,count\n2,1,7\n", q=3)[2, 1] == 1
    assert states.load(ROOT / "examples/lab.csv")[0, 1, 0] == pytest.approx(0.055)


def test_numpy_files(tmp_path):
    path = tmp_path / "state.npy"
    np.save(path, EXPECTED)
    np.testing.assert_allclose(states.load(path), EXPECTED, rtol=1e-12)
    np.save(path, np.eye(8, dtype=complex) / 8)
    np.testing.assert_allclose(states.load(path), np.full((2, 2, 2), 1 / 8), rtol=1e-12)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ValueError, match="could not be read"):
        states.load(path)
    for array, message in [
        (np.eye(4), "trace"),
        (np.ones(7) / 7, "shape"),
        (np.ones(8) / 4, "neither weights nor a ket"),
        ([[1.1, 0], [-0.1, 0]], r"at \[1, 0\]"),
    ]:
        np.save(path, array)
        with pytest.raises(ValueError, match=message):
            states.load(path)


def test_pickles_are_never_read(tmp_path):
    witness = tmp_path / "unpickled"

    class Telltale:
        def __reduce__(self):
            return witness.touch, ()

    np.save(tmp_path / "state.npy", np.array([Telltale()]), allow_pickle=True)
    with pytest.raises(ValueError, match="pickles are never read"):
        states.load(tmp_path / "state.npy")
    assert not witness.exists()
