"""The building blocks of the files that users write: typed fields, readable errors, and the tables."""
