"""Results as text, tables and documents. Nothing here knows of any kind of case."""
