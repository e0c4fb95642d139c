"""Readers for the files of the Kwiat library (quantum-tomography) and its web tool."""

from rhobar.io.dialects.kwiat.json_data import is_kwiat_json, read_kwiat_json
from rhobar.io.dialects.kwiat.text import is_kwiat_text, read_kwiat_text

__all__ = ["is_kwiat_json", "is_kwiat_text", "read_kwiat_json", "read_kwiat_text"]
