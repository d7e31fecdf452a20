"""Prometheus metrics, health checks, and the backfill of a finished replay."""
