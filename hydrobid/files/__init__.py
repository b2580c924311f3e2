"""Any text, table, workbook, YAML or NetCDF as plain data, and atomic writes. It knows no power."""
