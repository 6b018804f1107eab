"""HSF's form of Rossignac's EdgeBreaker compression for triangle meshes.

The encoder cuts the mesh into topological discs (cutting.py), describes each disc as a string of the
operations C, L, E, R and S (clers.py), and stores each point as its difference from a prediction
(prediction.py). The MTable (mtable.py) says how to undo the cutting. codec.py joins these into a block.
"""

from .codec import Decoded, decode, encode

__all__ = ["Decoded", "decode", "encode"]
