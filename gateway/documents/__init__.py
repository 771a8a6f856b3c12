"""One model of a document, rendered to the terminal, PDF and HTML."""
