"""The functions and classes that `pipeline` exports. Import them from there."""
