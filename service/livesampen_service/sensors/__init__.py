"""The one path of a message: check, prepare, count, store, answer. It begins in `writer`."""
