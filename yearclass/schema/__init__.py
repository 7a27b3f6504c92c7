"""The database: its tables, views and format, and how it is opened."""
