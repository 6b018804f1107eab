"""The options of each format's dialogs, in a module that has the format's name."""
