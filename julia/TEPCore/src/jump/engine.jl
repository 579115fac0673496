"""
    Engine(network; solver = "daqp")

An engine with JuMP behind it.

`"daqp"` is the tuned path, with JuMP on the [`default_solver`](@ref) as its fallback.
`"highs"` or `"ipopt"` solves every dispatch through JuMP on that solver, and leaves security
checks to the tuned path. A name given to [`register_solver!`](@ref) solves everything.
"""
function Kernel.Engine(
    network::Network;
    solver::AbstractString = TUNED,
    solvers::Dict{String, Solver} = SOLVERS,
)
    chosen = find_solver(solvers, solver == TUNED ? default_solver(network) : solver)
    path = JumpPath(network, chosen, solver != TUNED)
    is_built_in = chosen in (HIGHS, IPOPT)
    if !(solver == TUNED && is_built_in)
        # A solver that cannot take the model says so now.
        model_of(path, chosen)
    end
    return Engine(network, path; solver, is_tuned = solver == TUNED || is_built_in)
end

function (path::JumpPath)(program::Program, circuits::Vector{Int}, start)
    return solve_with_jump(path, program, circuits, start)
end
