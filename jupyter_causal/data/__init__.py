"""Files to tables, tables to checked matrices, bundled datasets and simulators."""
