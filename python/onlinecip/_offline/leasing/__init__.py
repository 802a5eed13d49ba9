"""Hindsight for instances with terms or held leases."""
