"""
DC dispatch with quadratic losses, and corrective or preventive security, for transmission planning.

Describe a grid as a [`Network`](@ref). Then either state its dispatch as a JuMP model with
[`dispatch_model`](@ref), or ask an [`Engine`](@ref) for many of them with
[`dispatch`](@ref) and [`check_security`](@ref).

Power is per unit on 100 MVA, angles are in radians and costs are dollars an hour.
"""
module TEPCore

import DAQP_jll
import HiGHS
import Ipopt
import JuMP
import LinearAlgebra
using JuMP: @constraint, @expression, @objective, @variable, MOI
using PrecompileTools: @compile_workload

export ECONOMIC, INTACT, Engine, Network, Outage
export check_security, dispatch, dispatch_model, is_secure, lodf, ptdf, register_solver!

include("kernel/Kernel.jl")

using .Kernel: ECONOMIC, INTACT, SHED_TOLERANCE, TUNED
using .Kernel: Engine, Network, Outage, Point, Program, Solution, Topology, Variable
using .Kernel: bridges, check_security, check_security!, dispatch, dispatch!, is_secure
using .Kernel: bus_count, condition_count, corridor_count, is_lossy, outage_count
using .Kernel: allowed_gap, can_rest, objective, optimality_gap, primal_residual
using .Kernel: HeldLimit, HeldLimits, HeldPrice, is_held, take_out!
using .Kernel: held_residual, terms, watch_only!, watch_overloads!
using .Kernel: earning, marginal_cost, sheds_nothing, update!, violation
using .Kernel: filled, lodf, ptdf, require, tables, validate_request

# The statement of the problem, which is also the fallback and the final check
include("jump/model.jl")
include("jump/standing_model.jl")
include("jump/solvers.jl")
include("jump/jump_path.jl")
include("jump/engine.jl")

# The way in for a host language
include("bridge/tables.jl")
include("bridge/exchange.jl")
include("bridge/precompile.jl")

__init__() = Kernel.load_daqp(DAQP_jll.libdaqp_path)

@compile_workload begin
    __init__()
    exercise()
end

end
