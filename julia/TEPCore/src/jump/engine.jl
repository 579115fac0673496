"""
    Engine(network; solver = "daqp")

An engine with JuMP behind it.

`"daqp"` is the tuned path, with JuMP on the [`default_solver`](@ref) as its fallback.
`"highs"`, `"ipopt"` or a name given to [`register_solver!`](@ref) solves everything through
JuMP on that solver.
"""
function Kernel.Engine(
    network::Network;
    solver::AbstractString = TUNED,
    solvers::Dict{String, Solver} = SOLVERS,
)
    chosen = find_solver(solvers, solver == TUNED ? default_solver(network) : solver)
    path = JumpPath(network, chosen)
    if !(solver == TUNED && chosen in (HIGHS, IPOPT))
        # A solver that cannot take the model says so now.
        model_of(path, chosen)
    end
    return Engine(network, path; solver)
end

function (path::JumpPath)(program::Program, circuits::Vector{Int}, start)
    return solve_with_jump(path, program, circuits, start)
end
