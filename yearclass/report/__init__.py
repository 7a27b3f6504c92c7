"""The HTML report: frames in, text and figures out. It opens no database."""
