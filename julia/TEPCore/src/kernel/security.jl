const SHARED_ABOVE_SUSPECTS = 24 # with more, each new dispatch is first tried on the others

"""
    check_security(engine, circuits; condition = 1, stop_at_first = false) -> (; intact, outages)

The least shed plus surplus of the intact network, and after each outage with corrective
redispatch: by corridor, and then by added outage. It is zero where the state is secure or not
on the outage list, and infinite where no flows fit the limits. A preventive outage has no
entry of its own, as the intact network's dispatch must fit it.

States that the LODF screen shows to be secure are not solved. With `stop_at_first`, at most
one failure is reported, and its size may be rounded.
"""
function check_security(
    engine::Engine,
    circuits::AbstractVector{<:Integer};
    condition::Integer = 1,
    stop_at_first::Bool = false,
)
    violations = zeros(outage_count(engine.network) + 1)
    counts = convert(Vector{Int}, circuits)
    check_security!(violations, engine, counts, Int(condition), stop_at_first)
    return (; intact = violations[1], outages = violations[2:end])
end

"""
    is_secure(engine, circuits; condition = 1) -> Bool

Whether all load can be served in the intact network and after each listed outage.
"""
function is_secure(
    engine::Engine,
    circuits::AbstractVector{<:Integer};
    condition::Integer = 1,
)
    (; intact, outages) = check_security(engine, circuits; condition, stop_at_first = true)
    return iszero(intact) && all(iszero, outages)
end

"As [`check_security`](@ref), into `violations`, which is by `state + 1`."
function check_security!(
    violations::Vector{Float64},
    engine::Engine,
    circuits::Vector{Int},
    condition::Int,
    stop_at_first::Bool,
)
    (; network, screen, queue, suspects) = engine
    validate_request(network, circuits, condition)
    memory = _memory(network, condition)
    kept = get!(() -> SecureDispatches(network, engine.latest), engine.kept, memory)
    goal = stop_at_first ? VERDICT : LEAST_SHED
    function stops_at(state::Int)
        violations[state + 1] = _solve_state!(
            engine,
            kept,
            circuits,
            condition,
            state,
            goal,
        )
        return stop_at_first && violations[state + 1] > 0
    end

    fill!(violations, 0.0)
    # The intact network's dispatch serves most outages.
    isnothing(engine.latest) && stops_at(INTACT) && return violations
    _list_states!(queue, engine, circuits, kept)
    empty!(suspects)
    for state in (length(circuits) + 1):outage_count(network)
        if !_suits_lodfs(network, state) && _is_asked(engine, circuits, state)
            push!(suspects, (UNDECIDED, state))
        end
    end
    can_screen = prepare!(screen, circuits, INTACT)
    for start in 0:WIDTH:(length(queue) - 1)
        states = ntuple(slot -> queue[min(start + slot, end)], Val(WIDTH))
        distances = Pack(UNDECIDED)
        if can_screen
            distances = overloads!(screen, condition, states, kept.output, false)
        end
        before = length(suspects)
        for slot in 1:min(WIDTH, length(queue) - start)
            distances[slot] == 0 || push!(suspects, (distances[slot], states[slot]))
        end
        # A state that failed last time is solved at once: it may save screening the rest.
        _sort_worst_last!(suspects, before + 1)
        for place in length(suspects):-1:(before + 1)
            state = suspects[place][2]
            if kept.failed[state + 1]
                deleteat!(suspects, place)
                stops_at(state) && return violations
            end
        end
    end
    _sort_worst_last!(suspects, 1)
    shares = can_screen
    while !isempty(suspects)
        distance, state = pop!(suspects)
        if distance != UNDECIDED || !_passes_alone(screen, kept, circuits, condition, state)
            stops_at(state) && break
            if shares && distance != UNDECIDED && !kept.failed[state + 1]
                shares = _share!(engine, kept, condition, state)
            end
        end
    end
    return violations
end

"Whether a state loses one circuit at most, or only units."
_suits_lodfs(network::Network, state::Int) = isempty(added_outage(network, state).circuits)

function _is_asked(engine::Engine, circuits::Vector{Int}, state::Int)
    return (state == INTACT || engine.asked[state]) &&
        is_listed(engine.network, circuits, state)
end

"Clear the suspects that pass on the dispatch of `source`; return whether enough did."
function _share!(engine::Engine, kept::SecureDispatches, condition::Int, source::Int)
    (; screen, suspects) = engine
    undecided, total = count(==(UNDECIDED) ∘ first, suspects), length(suspects)
    total - undecided > SHARED_ABOVE_SUSPECTS || return false
    units, left = size(kept.output, 1), undecided
    for start in undecided:WIDTH:(total - 1)
        states = ntuple(slot -> suspects[min(start + slot, total)][2], Val(WIDTH))
        sources = ntuple(_ -> source, Val(WIDTH))
        distances = overloads!(screen, condition, states, kept.output, false, sources)
        for slot in 1:min(WIDTH, total - start)
            if distances[slot] == 0
                state, output = states[slot], kept.output
                copyto!(output, state * units + 1, output, source * units + 1, units)
                kept.known[state + 1], kept.failed[state + 1] = true, false
            else
                suspects[left += 1] = suspects[start + slot]
            end
        end
    end
    resize!(suspects, left)
    return 20 * (total - left) > total - undecided
end

"The listed states that LODFs describe, those that failed last time first."
function _list_states!(
    queue::Vector{Int},
    engine::Engine,
    circuits::Vector{Int},
    kept::SecureDispatches,
)
    network = engine.network
    resize!(queue, outage_count(network) + 1)
    count = 0
    for failed in (true, false), state in INTACT:outage_count(network)
        if kept.failed[state + 1] == failed &&
                _suits_lodfs(network, state) &&
                _is_asked(engine, circuits, state)
            queue[count += 1] = state
        end
    end
    return resize!(queue, count)
end

function _sort_worst_last!(suspects::Vector{Tuple{Float64, Int}}, start::Int)
    sort!(view(suspects, start:length(suspects)); alg = QuickSort) # which allocates nothing
    return suspects
end

"Screen an outage that no LODF describes, a bridge's or a tower's, on its own network."
function _passes_alone(
    screen::Screen,
    kept::SecureDispatches,
    circuits::Vector{Int},
    condition::Int,
    state::Int,
)
    prepare!(screen, circuits, state) || return false
    states = ntuple(_ -> state, Val(WIDTH))
    return overloads!(screen, condition, states, kept.output, true)[1] == 0
end

"The violation of one state, or 0 if it is secure; its dispatch is then kept."
function _solve_state!(
    engine::Engine,
    kept::SecureDispatches,
    circuits::Vector{Int},
    condition::Int,
    state::Int,
    goal::Goal,
)
    program = program_of(engine, condition, state)
    point = optimum!(engine, program, circuits, condition, state, goal, false)
    found = isnothing(point) ? Inf : violation(program, point)
    kept.failed[state + 1] = found >= program.tolerance
    (isnothing(point) || found >= program.tolerance) && return found
    kept.known[state + 1] = true
    units = length(program.units)
    is_default = state == INTACT &&
        (isnothing(engine.latest) || length(kept.known) <= 4 * SHARED_ABOVE_SUSPECTS)
    engine.latest = kept
    for column in (is_default ? eachindex(kept.known) : (state + 1):(state + 1))
        if column == state + 1 || !kept.known[column]
            copyto!(kept.output, (column - 1) * units + 1, point.value, 1, units)
        end
    end
    return 0.0
end
