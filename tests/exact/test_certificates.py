import dataclasses
import json
from fractions import Fraction

import pytest

import ghzjax as gj
from ghzjax.exact import certificates, files, workers
from ghzjax.protocols import Cell
from tests.support import DATA

SAMPLE = DATA / "certificates-v1.json"


@pytest.mark.parametrize(
    ("protocol", "q", "m", "n"), [("ss", 2, 3, 15), ("cl", 2, 3, 5), ("ms-pooled", 3, 4, 4)]
)
def test_fifty_digits(protocol, q, m, n):
    proof = gj.certify(m, n, q=q, protocol=protocol, digits=50)
    assert proof.upper - proof.lower == Fraction(1, 10**50)
    step = Fraction(1, 10**40)
    points = (proof.lower - step, proof.lower, proof.upper, proof.upper + step)
    assert [gj.exact_sign(F, m, n, q=q, protocol=protocol) for F in points] == [-1, -1, 1, 1]


@pytest.mark.parametrize("digits", [1, 4, 14, 15, 1000])
def test_brackets_of_every_width_verify(digits):
    proof = gj.certify(2, 5, digits=digits)
    assert proof.upper - proof.lower == Fraction(1, 10**digits)
    assert tuple(map(Fraction, proof.decimals)) == (proof.lower, proof.upper)
    proof.verify()


def test_a_wrong_float_is_reported_loudly():
    with pytest.raises(gj.VerificationError, match="FLOATING-POINT THRESHOLD IS WRONG"):
        certificates.prove(Cell("ss", 2, 2, 5), 0.80964392, 1e-15, 12)


def test_false_claims_fail():
    proof = gj.certify(3, 5)
    width = proof.upper - proof.lower
    for change, message in [
        ({"lower": proof.upper, "upper": proof.upper + width}, "positive at the lower end"),
        ({"lower": proof.lower - width, "upper": proof.lower}, "negative at the upper end"),
        ({"lower": proof.upper, "upper": proof.lower}, "not in order"),
        ({"protocol": "cl"}, "positive at the lower end"),
    ]:
        with pytest.raises(gj.VerificationError, match=message):
            dataclasses.replace(proof, **change).verify()


@pytest.mark.quick
def test_version_1_opens_whole():
    claims = files.load(SAMPLE)
    assert len(claims) == 4
    assert claims[0] == gj.Certificate("ss", 2, 2, 5, Fraction("0.809643911953"), Fraction("0.809643911954"))
    for claim in claims:
        claim.verify()


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    path, claims = tmp_path / "proofs.json", files.load(SAMPLE)
    files.save(path, claims)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        files.save(path, claims[:1])
    assert files.load(path) == claims
    assert list(tmp_path.iterdir()) == [path]


def changed(**fields):
    document = json.loads(SAMPLE.read_text())
    document["certificates"][1] |= fields
    return json.dumps(document)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda text: text[:200], "truncated"),
        (lambda text: "", "truncated"),
        (lambda text: "[" * 200_000, "not valid JSON"),
        (lambda text: text + " " * files.MAX_BYTES, "too large"),
        (lambda text: "[]", "not a certificate file"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "format version 3"),
        (lambda text: text.replace('"q": 2', '"q": 2, "q": 3'), "appears twice"),
        (lambda text: text.replace('"upper"', '"top"'), "certificate 1 lacks upper"),
        (lambda text: changed(n=10**9), "certificate 2: n must be"),
        (lambda text: changed(m=30, n=500, protocol="cl"), "certificate 2: .* no exact table"),
        (lambda text: changed(lower="1e-999999999"), "certificate 2: lower must have at most"),
    ],
)
def test_malformed_files(tmp_path, make, message):
    path = tmp_path / "bad.json"
    path.write_text(make(SAMPLE.read_text()))
    with pytest.raises(ValueError, match=message):
        files.load(path)


def test_processes_return_proofs_and_failures_alike(monkeypatch):
    monkeypatch.setattr(workers, "cores", lambda: 2)
    tasks = [(Cell("ss", 2, 2, 5), value, 1e-12, 12) for value in (0.8096439119537, 0.7)]
    results = dict(workers.each(certificates.prove, tasks, [1e6, 2e6]))
    assert results[0] == files.load(SAMPLE)[0]
    assert isinstance(results[1], gj.VerificationError)
