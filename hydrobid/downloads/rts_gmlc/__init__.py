"""System folders in the RTS-GMLC format."""
