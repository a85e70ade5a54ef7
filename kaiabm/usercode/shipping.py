"""The former name of serialise.py."""

from .serialise import serialise as pack

__all__ = ["pack"]
