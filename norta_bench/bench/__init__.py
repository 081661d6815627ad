"""The benchmark. It stands on the library, which never imports it."""
