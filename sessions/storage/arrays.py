"""A reading's arrays to and from the bytes of its row. Every bit comes back."""

import json
import zlib
from collections.abc import Mapping
from math import gcd, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack(arrays: Mapping[str, NDArray[Any]]) -> tuple[str, bytes]:
    """The layout and the data. Each number's first byte comes first, and so on: only the high bytes repeat."""
    width = gcd(*(array.itemsize for array in arrays.values())) or 1
    numbers = np.frombuffer(b"".join([array.tobytes() for array in arrays.values()]), np.uint8).reshape(-1, width)
    deflate = zlib.compressobj(level=1)
    planes = [deflate.compress(plane.tobytes()) + deflate.flush(zlib.Z_BLOCK) for plane in numbers.T]
    listed = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    return json.dumps({"arrays": listed, "width": width}), b"".join([*planes, deflate.flush()])


def unpack(layout: str, data: bytes) -> dict[str, NDArray[Any]]:
    """Raises ValueError if they are damaged. Formats 1 and 2 have only the list of arrays, and their plain bytes."""
    listed = json.loads(layout)
    if isinstance(listed, dict):
        try:
            planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(listed["width"], -1)
        except zlib.error as error:
            raise ValueError(error) from error
        listed, data = listed["arrays"], np.stack(list(planes), axis=1).tobytes()
    arrays, offset = {}, 0
    for name, dtype, shape in listed:
        arrays[name] = np.frombuffer(data, dtype, prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return arrays
