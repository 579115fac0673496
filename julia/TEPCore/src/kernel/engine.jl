"The name of the tuned path, which is not a JuMP optimizer."
const TUNED = "daqp"

"With more conditions than this, each starts from the last one asked, and not from itself."
const REMEMBERED_CONDITIONS = 512

"The key to what is kept of a condition; 0 where they all share it."
function _memory(network::Network, condition::Int)
    return condition_count(network) > REMEMBERED_CONDITIONS ? 0 : condition
end

"By `state + 1`, for one condition: the last secure dispatch, if any, and the last verdict."
struct SecureDispatches
    output::Matrix{Float64}
    known::Vector{Bool}
    failed::Vector{Bool}
end

"Nothing is known yet, but another condition's dispatches are a better guess than none."
function SecureDispatches(network::Network, other::Union{Nothing, SecureDispatches})
    states = outage_count(network) + 1
    output = isnothing(other) ? zeros(unit_count(network), states) : copy(other.output)
    return SecureDispatches(output, fill(false, states), fill(false, states))
end

"""
    Engine(network, fallback; solver = "daqp", is_tuned = solver == "daqp")

Answers many questions about one network, starting each solve from the last one like it. See
[`dispatch`](@ref) and [`check_security`](@ref). An engine serves one task at a time.

`fallback(program, circuits, start)` returns the optimum of a [`Program`](@ref), or `nothing`
if no flows fit the limits. It answers what the tuned path cannot, the final check, and
every dispatch if `solver` is not `"daqp"`. `start` is the tuned path's answer, or `nothing`.
Unless `is_tuned`, the tuned path never runs, so the fallback answers security checks too.
"""
mutable struct Engine
    const network::Network
    const solver::String
    const is_tuned::Bool
    const tuned::TunedPath
    const fallback::Any
    const screen::Screen
    const programs::Cache{Tuple{Int, Int}, Program} # by condition and kind of state
    const points::Cache{Tuple{Int, Int}, Point} # by condition and state
    const kept::Cache{Int, SecureDispatches} # by condition
    const asked::Vector{Bool} # by outage: whether a security check covers it
    const queue::Vector{Int} # the states to screen
    const suspects::Vector{Tuple{Float64, Int}} # (distance from passing, state)
    latest::Union{Nothing, SecureDispatches} # of the condition last found secure
    condition::Int # the last one asked
    fallbacks::Int # the solves that the tuned path left to the fallback
    poll::Ptr{Cvoid} # a host's C function that is not zero once the user has interrupted
end

function Engine(
    network::Network,
    fallback;
    solver::AbstractString = TUNED,
    is_tuned::Bool = solver == TUNED,
)
    buses, units = bus_count(network), unit_count(network)
    corridors, tuned = corridor_count(network), TunedPath(network)
    return Engine(
        network,
        solver,
        is_tuned,
        tuned,
        fallback,
        Screen(network, tuned.held.outages),
        Cache{Tuple{Int, Int}, Program}(7 * (units + 2 * buses)),
        Cache{Tuple{Int, Int}, Point}(units + 4 * buses + corridors),
        Cache{Int, SecureDispatches}((units + 1) * (outage_count(network) + 1)),
        fill(true, outage_count(network)),
        Int[],
        Tuple{Float64, Int}[],
        nothing,
        0,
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
[`ECONOMIC`](@ref), [`INTACT`](@ref) or an outage. With `final`, the tuned path only
supplies a start, and the JuMP model has the last word: see `solve_with_jump`.

Throws a `SolverError` if no solver can answer.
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
    # The outages that lose no unit share a program.
    kind = isempty(added_outage(engine.network, state).units) ? sign(state) : 1 + state
    if _memory(engine.network, condition) == 0 && condition != engine.condition
        empty!(engine.programs.values)
    end
    engine.condition = condition
    return get!(engine.programs, (condition, kind)) do
        return Program(engine.network, condition, state)
    end
end

"""
The solved point, valid until the next solve, or `nothing` if no flows fit the limits.

A nodal price can exceed any price of the slack. So where forbidden slack is used but need not
be, the program is solved again without it.
"""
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
    connect!(engine.tuned.grid, circuits, state)
    memory = _memory(engine.network, condition)
    last_point = get!(() -> Point(program), engine.points, (memory, state))
    memory == 0 && carry_over!(last_point, program)
    if program.holds && engine.tuned.is_lossy
        closed = without_stranded_flows(engine.tuned.held, program, circuits)
        return _optimum!(engine, closed, last_point, goal, final)
    end
    return _optimum!(engine, program, last_point, goal, final)
end

function _optimum!(engine::Engine, program::Program, start::Point, goal::Goal, final::Bool)
    point = _solve!(engine, program, start, goal, final)
    isnothing(point) && return point
    may_shed = !program.is_economic || isfinite(engine.network.shed_cost)
    for forbidden in (may_shed ? program.surpluses : slacks(program), program.surpluses)
        _uses(point, forbidden) || break
        trial = least_use_of(program, forbidden)
        least = _solve!(engine, trial, Point(trial, point), OPTIMUM, false)
        if !isnothing(least) && !_uses(least, forbidden)
            strict = without(program, forbidden)
            return something(
                _solve!(engine, strict, Point(strict, least), goal, final),
                point,
            )
        end
        forbidden == program.surpluses && break
    end
    return point
end

_uses(point::Point, slack::UnitRange{Int}) = any(
    >(NEGLIGIBLE_SLACK),
    view(point.value, slack),
)

"Solve on the circuits last connected: on the tuned path from `point`, or by the fallback."
function _solve!(engine::Engine, program::Program, point::Point, goal::Goal, final::Bool)
    start = nothing
    if engine.is_tuned
        if solve!(engine.tuned, program, point, goal)
            final || (goal == OPTIMUM && engine.solver != TUNED) || return point
            start = point
        else
            engine.fallbacks += 1
        end
    end
    # A script may have defined its optimizer after the caller was compiled.
    answer = invokelatest(engine.fallback, program, engine.tuned.grid.circuits, start)
    return answer::Union{Nothing, Point}
end
