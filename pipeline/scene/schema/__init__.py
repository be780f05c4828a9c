"""The scene file, key by key. Docstrings under the keys reach editors and the docs."""
