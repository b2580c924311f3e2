"""The functions behind `import hydrobid`, which take files or values."""
