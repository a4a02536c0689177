"""Diagrams, written directly as SVG."""
