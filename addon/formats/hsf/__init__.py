"""HSF, the HOOPS Stream Format: segments of shells, which may be compressed with EdgeBreaker."""
