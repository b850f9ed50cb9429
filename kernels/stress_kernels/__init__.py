"""Numba kernels: arrays and scalars in, arrays out. Internal to STRESS; nothing here is a public interface."""
