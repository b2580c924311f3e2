"""Reading text, tables, workbooks, YAML and NetCDF as plain data, and writing files atomically."""
