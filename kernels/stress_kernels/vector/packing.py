"""A kernel's arguments as one block of 64-bit words, so that compiled code hands on one pointer to any part of it."""

import struct
from array import array
from typing import Any, TypeAlias

import numpy as np

# What the words hold: None, bool, int or float; an array's (dtype, dimensions); or a tuple's (class, its parts').
Packing: TypeAlias = Any
_AS_FLOAT, _AS_WORD = struct.Struct("d"), struct.Struct("q")


def pack(arguments: tuple[Any, ...]) -> tuple[Packing, "array[int]"]:
    """An array is packed as its address and then its shape, so it must outlive the words."""
    words = array("q")
    return _add(arguments, words), words


def _add(value: Any, words: "array[int]") -> Packing:
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel takes only contiguous arrays")
        words.append(value.ctypes.data)
        words.extend(value.shape)
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return type(value), tuple([_add(part, words) for part in value])
    if value is None:
        return None
    if isinstance(value, float):
        words.extend(_AS_WORD.unpack(_AS_FLOAT.pack(value)))
        return float
    is_truth = isinstance(value, bool | np.bool_)
    words.append(bool(value) if is_truth else value)
    return bool if is_truth else int
