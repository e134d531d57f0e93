"""The expression language of custom cases. Text becomes a tree of listed operations and is never run."""
