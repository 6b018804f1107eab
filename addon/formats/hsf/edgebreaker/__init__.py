"""HSF's form of Rossignac's EdgeBreaker: triangles as a string of C, L, E, R and S, and predicted points."""

from .codec import Decoded, decode, encode

__all__ = ["Decoded", "decode", "encode"]
