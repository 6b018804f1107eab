"""The one place that states the version. The builds of the zip and the wheel read it from here."""

VERSION = "0.2.0"
