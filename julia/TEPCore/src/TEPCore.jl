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
include("kernel/network.jl")
include("kernel/topology.jl")
include("kernel/lanes.jl")
include("kernel/factor.jl")
include("kernel/grid.jl")
include("kernel/sensitivities.jl")

# One dispatch, through JuMP or on the tuned path
include("kernel/program.jl")
include("kernel/solution.jl")
include("jump/model.jl")
include("jump/solvers.jl")
include("kernel/residuals.jl")
include("jump/jump_path.jl")
include("kernel/quadratic.jl")
include("kernel/tuned_step.jl")
include("kernel/tuned_path.jl")

# Many dispatches
include("kernel/cache.jl")
include("kernel/screen.jl")
include("kernel/engine.jl")
include("kernel/security.jl")
include("bridge/exchange.jl")
include("bridge/precompile.jl")

end
