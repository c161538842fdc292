"""The shallow-water equations, with the mean geopotential implicit (Robert 1969)."""
