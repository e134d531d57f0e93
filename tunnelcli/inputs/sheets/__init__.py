"""Tables from CSV files and workbooks. Every command reads them through `reading.read_sheet`."""
