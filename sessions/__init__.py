"""The scripting API."""
