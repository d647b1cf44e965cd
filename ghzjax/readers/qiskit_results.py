"""Qiskit's results, as objects or as it saves them to JSON, as plain records. Qiskit is not imported."""

import base64
import zlib
from collections.abc import Mapping

import numpy as np

from . import formats, labels
from .matrices import is_qiskit
from .synonyms import common_axis, role

_TOMOGRAPHY_AXES = "ZXY"  # by the numbers in qiskit-experiments' m_idx
_UNNAMED = (
    "Qiskit's result does not say in which basis circuit {} was measured; "
    'give each circuit metadata such as {{"basis": "XXX"}}, or pass a mapping from bases to counts'
)


class Converter:
    """Remembers whether it has met anything of Qiskit's, whose digits run from right to left."""

    def __init__(self) -> None:
        self.has_met = False

    def plain(self, value: object, depth: int = 0) -> object:
        if depth > formats.MAX_DEPTH:
            raise ValueError(f"the data may be nested {formats.MAX_DEPTH} levels deep, and these are deeper")
        if not isinstance(value, str | int | float) and is_qiskit(value):
            self.has_met = True
            value = _unpacked(value)
        if isinstance(value, Mapping):
            return self._interpreted({key: self.plain(item, depth + 1) for key, item in value.items()})
        if type(value) in (list, tuple) and value and not np.isscalar(value[0]):  # type: ignore[index]
            return [self.plain(item, depth + 1) for item in value]  # type: ignore[attr-defined]
        return value

    def _interpreted(self, fields: dict) -> object:
        metadata = fields.get("metadata")
        if fields.keys() == {"__type__", "__value__"}:
            found = _decoded(fields["__type__"], fields["__value__"])
        elif isinstance(fields.get("results"), list) and "backend_name" in fields:
            found = _labelled([_experiment(result) for result in fields["results"]])
        elif "counts" in fields and isinstance(metadata, Mapping) and "m_idx" in metadata:
            found = _record(fields["counts"], metadata)
        else:
            return fields
        self.has_met = True
        return found


def _unpacked(value: object) -> object:
    """An object in the form that its JSON has."""
    kinds = {kind.__name__ for kind in type(value).__mro__}
    held: dict = {"metadata": getattr(value, "metadata", None)}
    if "Result" in kinds:
        return value.to_dict()  # type: ignore[attr-defined]
    if "ExperimentData" in kinds:
        return value.data()  # type: ignore[attr-defined]
    if "BitArray" in kinds:
        return value.get_counts()  # type: ignore[attr-defined]
    if "PrimitiveResult" in kinds:
        return {"__type__": "PrimitiveResult", "__value__": {"pub_results": list(value)}}  # type: ignore[call-overload]
    if "PubResult" in kinds:
        return {"__type__": "PubResult", "__value__": held | {"data": value.data}}  # type: ignore[attr-defined]
    if "DataBin" in kinds:
        return {"__type__": "DataBin", "__value__": {"fields": dict(value.items())}}  # type: ignore[attr-defined]
    return value


def _decoded(kind: object, held: object) -> object:
    """Only arrays and results are decoded. Anything else, which may be a pickle, is left as text."""
    try:
        if kind == "ndarray" and isinstance(held, str):
            return formats.npy(zlib.decompressobj().decompress(base64.b64decode(held), formats.MAX_BYTES))
        if not isinstance(held, Mapping):
            return held
        if kind == "BitArray":
            return np.unpackbits(np.asarray(held["array"], np.uint8), axis=-1)[..., -held["num_bits"] :]
        if kind == "DataBin":
            return _one_register(held["fields"])
        if kind in ("PubResult", "SamplerPubResult"):
            metadata = held.get("metadata") or {}
            return _record(held["data"], metadata.get("circuit_metadata") or metadata)
        return _labelled(held["pub_results"]) if kind == "PrimitiveResult" else held
    except (KeyError, zlib.error) as error:
        raise ValueError(f"Qiskit's {kind} could not be decoded ({error!r})") from None


def _one_register(registers: Mapping) -> object:
    if len(registers) != 1:
        raise ValueError(
            f"a result must have one classical register; got {', '.join(registers)}. Pass that one"
        )
    return next(iter(registers.values()))


def _experiment(result: Mapping) -> dict:
    header = result.get("header") or {}
    return _record(result.get("data", {}).get("counts"), header.get("metadata") or {}, header.get("name"))


def _record(counts: object, metadata: Mapping, name: object = None) -> dict:
    """With its basis, written in Qiskit's order, where the circuit says it."""
    if "m_idx" in metadata:
        return {"basis": "".join(_TOMOGRAPHY_AXES[i] for i in reversed(metadata["m_idx"])), "counts": counts}
    if isinstance(name, str) and name.startswith("("):  # older tomography circuits list qubit 0 first
        name = name.strip("()")[::-1]
    named = [value for key, value in metadata.items() if role(key) == "basis"]
    bases = [label for label in (*named, name) if labels.is_pauli(label) or common_axis(label)]
    return {"basis": bases[0], "counts": counts} if bases else {"counts": counts}


def _labelled(records: list[dict]) -> object:
    if len(records) == 1 and "basis" not in records[0]:  # the key that it stands under may name its basis
        return records[0]
    if unnamed := [place for place, record in enumerate(records) if "basis" not in record]:
        raise ValueError(_UNNAMED.format(unnamed[0]))
    return records
