"""
DC dispatch with quadratic losses, and corrective N-1 security, for transmission planning.

Describe a grid as a [`Network`](@ref). Then either state its dispatch as a JuMP model with
[`dispatch_model`](@ref), or ask an [`Engine`](@ref) for many of them with
[`dispatch`](@ref) and [`check_security`](@ref).

Power is per unit on 100 MVA, angles are in radians and costs are dollars an hour.
"""
module TEPCore

import DAQPBase
import HiGHS
import Ipopt
import JuMP
import LinearAlgebra
using JuMP: @constraint, @expression, @objective, @variable, MOI
using PrecompileTools: @compile_workload

export ECONOMIC, INTACT, Engine, Network
export check_security, dispatch, dispatch_model, is_secure, lodf, ptdf, register_solver!

# The network and its equations
include("network.jl")
include("topology.jl")
include("lanes.jl")
include("factor.jl")
include("grid.jl")
include("sensitivities.jl")

# One dispatch, through JuMP or on the tuned path
include("program.jl")
include("solution.jl")
include("model.jl")
include("solvers.jl")
include("residuals.jl")
include("jump_path.jl")
include("quadratic.jl")
include("tuned_step.jl")
include("tuned_path.jl")

# Many dispatches
include("cache.jl")
include("screen.jl")
include("engine.jl")
include("security.jl")
include("exchange.jl")
include("precompile.jl")

end
