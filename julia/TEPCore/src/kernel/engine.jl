"By `state + 1`, for one condition: the last secure dispatch, if any, and the last verdict."
struct SecureDispatches
    output::Matrix{Float64}
    known::Vector{Bool}
    failed::Vector{Bool}
end

function SecureDispatches(network::Network)
    states = corridor_count(network) + 1
    output = zeros(unit_count(network), states)
    return SecureDispatches(output, fill(false, states), fill(false, states))
end

"""
    Engine(network; solver = "daqp")

Answers many questions about one network, starting each solve from the last one like it. See
[`dispatch`](@ref) and [`check_security`](@ref). An engine serves one task at a time.

`"daqp"` is the tuned path, with JuMP behind it on the [`default_solver`](@ref).
`"highs"`, `"ipopt"` or a name given to [`register_solver!`](@ref) solves everything through
JuMP on that solver.
"""
mutable struct Engine
    const network::Network
    const solver::String
    const is_tuned::Bool
    const tuned::TunedPath
    const jump::JumpPath
    const screen::Screen
    const programs::Cache{Tuple{Int, Int}, Program} # by condition and kind of state
    const points::Cache{Tuple{Int, Int}, Point} # by condition and state
    const kept::Cache{Int, SecureDispatches} # by condition
    const queue::Vector{Int} # the states to screen
    const suspects::Vector{Tuple{Float64, Int}} # (distance from passing, state)
    fallbacks::Int # the solves that the tuned path left to JuMP
    poll::Ptr{Cvoid} # a host's C function that is not zero once the user has interrupted
end

function Engine(
    network::Network;
    solver::AbstractString = TUNED,
    solvers::Dict{String, Solver} = SOLVERS,
)
    is_tuned = solver == TUNED
    name = is_tuned ? default_solver(network) : solver
    chosen = find_solver(solvers, name)
    jump = JumpPath(network, chosen)
    if !(is_tuned && chosen in (HIGHS, IPOPT))
        # A solver that cannot take the model says so now.
        model_of(jump, chosen)
    end
    buses, units = bus_count(network), unit_count(network)
    corridors = corridor_count(network)
    return Engine(
        network,
        solver,
        is_tuned,
        TunedPath(network),
        jump,
        Screen(network),
        Cache{Tuple{Int, Int}, Program}(7 * (units + 2 * buses)),
        Cache{Tuple{Int, Int}, Point}(units + 4 * buses + corridors),
        Cache{Int, SecureDispatches}((units + 1) * (corridors + 1)),
        Int[],
        Tuple{Float64, Int}[],
        0,
        C_NULL,
    )
end

function Base.show(io::IO, engine::Engine)
    return print(io, "Engine on ", engine.solver, " for a ", engine.network)
end

"""
    dispatch(engine, circuits; condition = 1, state = ECONOMIC, final = false) -> Solution

Dispatch one condition with `circuits[k]` circuits in service in corridor `k`. `state` is
[`ECONOMIC`](@ref), [`INTACT`](@ref) or the corridor that loses a circuit. With `final`, the
tuned path only supplies a start, and the JuMP model has the last word: see
[`solve_with_jump`](@ref).

Throws a [`SolverError`](@ref) if no solver can answer.
"""
function dispatch(
    engine::Engine,
    circuits::AbstractVector{<:Integer};
    condition::Integer = 1,
    state::Integer = ECONOMIC,
    final::Bool = false,
)
    solution, counts = Solution(engine.network), convert(Vector{Int}, circuits)
    return dispatch!(solution, engine, counts, Int(condition), Int(state), final)
end

"As [`dispatch`](@ref), into `solution`. Once warm, the tuned path allocates nothing."
function dispatch!(
    solution::Solution,
    engine::Engine,
    circuits::Vector{Int},
    condition::Int,
    state::Int,
    final::Bool,
)
    validate_request(engine.network, circuits, condition, state)
    program = program_of(engine, condition, state)
    point = optimum!(engine, program, circuits, condition, state, OPTIMUM, final)
    return record!(solution, engine.network, program, point)
end

function program_of(engine::Engine, condition::Int, state::Int)
    return get!(engine.programs, (condition, sign(state))) do
        return Program(engine.network, condition, state)
    end
end

"The solved point, valid until the next solve, or `nothing` if no flows fit the limits."
function optimum!(
    engine::Engine,
    program::Program,
    circuits::Vector{Int},
    condition::Int,
    state::Int,
    goal::Goal,
    final::Bool,
)
    if engine.poll != C_NULL && ccall(engine.poll, Cint, ()) != 0
        throw(InterruptException())
    end
    grid = connect!(engine.tuned.grid, circuits, state)
    start = nothing
    if engine.is_tuned
        point = get!(() -> Point(program), engine.points, (condition, state))
        if solve!(engine.tuned, program, point, goal)
            final || return point
            start = point
        else
            engine.fallbacks += 1
        end
    end
    # A script may have defined its optimizer after the caller was compiled.
    answer = invokelatest(solve_with_jump, engine.jump, program, grid.circuits, start)
    return answer::Union{Nothing, Point}
end
