"""
The network and its factors, the tuned path and the N-1 screen.

It needs only Julia's standard library and DAQP's C library, so any Julia can `include` this
file and call [`load_daqp`](@ref).
"""
module Kernel

import LinearAlgebra

# The network and its equations
include("network.jl")
include("topology.jl")
include("pack.jl")
include("factor.jl")
include("grid.jl")
include("sensitivities.jl")
include("held_outages.jl")

# One dispatch
include("program.jl")
include("held_limits.jl")
include("solution.jl")
include("residuals.jl")
include("daqp.jl")
include("quadratic.jl")
include("simplex.jl")
include("warm_basis.jl")
include("tuned_step.jl")
include("free_set.jl")
include("tuned_path.jl")

# Many dispatches
include("cache.jl")
include("screen.jl")
include("engine.jl")
include("security.jl")

end
