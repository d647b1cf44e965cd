"""The one list of names for the columns of a table and the keys of a mapping."""

import re

_SYNONYMS = {
    "probability": "probabilities prob",
    "count": "counts coincidences coincidence coincidencerate rate rates histogram",
    "basis": "bases setting measurement operator pauli stabiliser stabilizer observable projector projection",
    "outcome": "outcomes bitstring bits result",
    "value": "values expectation expectations expectationvalue expval mean",
    "error": "errors err sd se sem",
    "variance": "var variances",
    "shots": "nshots numshots repetitions",
    "angle": "angles phi theta phis phases analysisphase",
    "parity": "parities",
    "population": "populations",
    "coherence": "contrast paritycontrast",
    "fidelity": "ghzfidelity",
    "phaseerror": "phaseerrorrate qx",
    "qber": "qbers biterror biterrors biterrorrate biterrorrates",
    # These stand beside a value, and are not its error.
    "remark": "time date timestamp index id run ideal theory expected target qubits weight duration sign",
}
_NAMES = {word: name for name, words in _SYNONYMS.items() for word in (name, *words.split())}
_ERROR = re.compile(r"err|std|sigma|uncertaint|deviation")
_ANGLE = re.compile(r"(phase|angle|phi|theta)s?(in)?(rad|radians?|deg|degrees?)")
_BASIS_WORDS = {"computational": "Z", "population": "Z", "populations": "Z", "hadamard": "X", "diagonal": "X"}
_ONE_LETTER = re.compile(
    r"(?:all|basis|counts|measure)*([xyz]|" + "|".join(_BASIS_WORDS) + ")(?:basis|counts)*"
)
ROLES = tuple(name for name in _SYNONYMS if name != "remark")


def squeezed(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def role(heading: object) -> str:
    """What a heading or a key stands for, under one name."""
    name = squeezed(heading)
    if name in _NAMES:
        return _NAMES[name]
    if _ANGLE.fullmatch(name):
        return "angle"
    return "error" if _ERROR.search(name) else name


def common_axis(label: object) -> str | None:
    """The letter, if words such as "z_basis" say that every player measures along one axis."""
    found = _ONE_LETTER.fullmatch(squeezed(label)) if isinstance(label, str) else None
    return found and _BASIS_WORDS.get(found[1], found[1].upper())
