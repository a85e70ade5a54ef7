"""The former name of deserialise.py."""

from .deserialise import deserialise as unpack

__all__ = ["unpack"]
