"""`yearclass.toml`, and the steps that carry frames between the database and the calculations."""
