//! An exact model counter as an MCFS domain.
