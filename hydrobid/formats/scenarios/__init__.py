"""The files of scenario trees, and of the series that they are made from."""
