"""Model files: versioned HDF5 that holds numbers and text, and never code.

The root has the attributes ``format`` and ``format_version``, and ``checksum`` over all the rest.
The dataset ``model`` is UTF-8 JSON with the class, its parameters and its fields by name. There,
``{"array": name}`` stands for the dataset ``arrays/name`` and ``{"tuple": [...]}`` for a tuple.
"""

import hashlib
import json
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..formats.atomic import atomic

FORMAT = "mne-afop model"
VERSION = 2
MAX_BYTES = 2**31  # far above any model; a dataset can claim more than its file holds

Model = TypeVar("Model")


@dataclass
class Stored:
    """A model as plain values: the name of its class, its parameters and what it learned."""

    name: str
    params: dict
    fields: dict | None


def _encode(value: Any, path: str, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, Stored):
        body: dict = {"class": value.name, "params": value.params}
        if value.fields is not None:
            body["fields"] = value.fields
        return {"model": _encode(body, path, arrays)}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        name = f"{len(arrays)}-{path}".replace("/", "_")  # keys are free text; "/" nests in HDF5
        arrays[name] = value
        return {"array": name}
    if isinstance(value, dict):
        return {"dict": {k: _encode(v, f"{path}.{k}", arrays) for k, v in value.items()}}
    if isinstance(value, Collection) and not isinstance(value, str):
        items = [_encode(item, f"{path}.{i}", arrays) for i, item in enumerate(value)]
        return {"tuple": items} if isinstance(value, tuple) else items
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, body),) = value.items()
    if kind == "array":
        return arrays[body]
    if kind == "tuple":
        return tuple(_decode(body, arrays))
    if kind == "dict":
        return {key: _decode(item, arrays) for key, item in body.items()}
    body = _decode(body, arrays)
    return Stored(body["class"], body["params"], body.get("fields"))


def _checksum(text: bytes, arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256(text)
    for name in sorted(arrays):
        digest.update(f"{arrays[name].dtype.str}{arrays[name].shape}".encode())
        digest.update(arrays[name].tobytes())
    return digest.hexdigest()


def write(model: Stored, fname: str | os.PathLike, overwrite: bool) -> None:
    """Write a fitted model, whole or not at all."""
    import h5py

    arrays: dict[str, np.ndarray] = {}
    text = json.dumps(_encode(model, "model", arrays)).encode()
    with atomic(fname, overwrite) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=FORMAT, format_version=VERSION, checksum=_checksum(text, arrays))
        file["model"] = np.frombuffer(text, np.uint8)
        group = file.create_group("arrays")
        for name, array in arrays.items():
            group[name] = array


def _numbers(group: Any, names: list[str]) -> dict[str, np.ndarray]:
    """Read datasets that are plain numbers in this very file, with no filter plugin to load."""
    import h5py

    found, total = {}, 0
    for name in names:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"{name} is missing or is a link")
        data = group[name]
        total += data.nbytes
        if data.dtype.kind not in "biuf" or data.is_virtual or data.external or data.chunks:
            raise ValueError(f"{name} is not a plain array")
        if total > MAX_BYTES or data.nbytes > data.id.get_storage_size():
            raise ValueError(f"{name} is too large")
        found[name] = np.asarray(data[()])
    return found


def read(fname: str | os.PathLike, build: Callable[[Stored], Model]) -> Model:
    """Return what ``build`` makes of a file's model. Its errors count as damage to the file."""
    import h5py

    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no model file at {path}. Check the path.")
    try:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format") != FORMAT:
                problem = "is not an mne-afop model file. Give a file that a model's save() wrote."
            elif (version := file.attrs["format_version"]) > VERSION:
                problem = (
                    f"has format version {version}, newer than the {VERSION} that this release "
                    "reads. Upgrade mne-afop."
                )
            else:
                text = _numbers(file, ["model"])["model"].tobytes()
                if not isinstance(file.get("arrays", getlink=True), h5py.HardLink):
                    raise ValueError("arrays is missing or is a link")
                arrays = _numbers(file["arrays"], list(file["arrays"]))
                if _checksum(text, arrays) != file.attrs["checksum"]:
                    raise ValueError("its checksum does not match")
                return build(_decode({"model": json.loads(text)["model"]}, arrays))
    except PermissionError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise ValueError(
            f"{path} is truncated, damaged or not an mne-afop model file ({error}). "
            "Copy it again, or fit and save the model again."
        ) from error
    raise ValueError(f"{path} {problem}")
