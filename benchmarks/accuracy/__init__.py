"""The accuracy table: one module an area, each with `rows(data_dir)`."""
