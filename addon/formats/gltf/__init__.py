"""The glTF extensions that carry topology. The rest of a glTF file is left to a general reader."""
