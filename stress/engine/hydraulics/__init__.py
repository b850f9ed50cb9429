"""Plans and drives the hydraulic kernels, for either solver."""
