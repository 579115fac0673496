const HELD_AT_ONCE = 40

"The limits on one corridor's flow after one held outage, as a sum of the flows before it."
struct HeldLimit
    outage::Int
    corridor::Int
    low::Float64
    high::Float64
    terms::UnitRange{Int}
end

"""
The few limits of held outages that a solve has come to watch. `outages` is `nothing` for a
network that holds none. A side is as in a [`Point`](@ref).
"""
struct HeldLimits
    outages::Union{Nothing, HeldOutages}
    limits::Vector{HeldLimit}
    sides::Vector{Int8}
    terms::Vector{Tuple{Int, Float64}}      # (corridor, factor)
    known::Set{Tuple{Int, Int}}             # (outage, corridor)
    worst::Vector{Tuple{Float64, Int, Int}} # (-excess, outage, corridor)
end

function HeldLimits(network::Network; uses_lodfs::Bool = true)
    outages = holds(network) ? HeldOutages(network; uses_lodfs) : nothing
    return HeldLimits(outages, [], [], [], Set(), [])
end

terms(held::HeldLimits, limit::HeldLimit) = view(held.terms, limit.terms)

"The flow that a limit is on, where `flow` is that of the intact network."
function level(held::HeldLimits, limit::HeldLimit, flow::Vector{Float64})
    return sum(((k, factor),) -> factor * flow[k], terms(held, limit))
end

"How far `flow` is beyond a limit; negative within it."
function excess(held::HeldLimits, limit::HeldLimit, flow::Vector{Float64})
    after = level(held, limit, flow)
    return larger(after - limit.high, limit.low - after)
end

"A limit's entry in a point, where more flow would save `price`."
function HeldPrice(
    held::HeldLimits,
    limit::HeldLimit,
    flow::Vector{Float64},
    price::Float64,
)
    room = (price > 0 ? limit.high : limit.low) - level(held, limit, flow)
    return HeldPrice(limit.outage, limit.corridor, price, abs(room))
end

"Start on `program` and `circuits`, watching only those of the limits that bound which apply."
function watch_only!(
    held::HeldLimits,
    program::Program,
    circuits::Vector{Int},
    bound::Vector{HeldPrice},
)
    if !isempty(held.limits)
        foreach(empty!, (held.limits, held.sides, held.terms, held.known))
    end
    program.holds || return
    outages = connect!(held.outages::HeldOutages, circuits)
    for (; outage, corridor, price) in bound
        outages.places[outage] > 0 && _watch!(held, outage, corridor, _side(price))
    end
    return
end

function _watch!(held::HeldLimits, outage::Int, corridor::Int, side::Int8)
    outages = held.outages::HeldOutages
    found, start = redistribution(outages, outage), length(held.terms) + 1
    corridor in found.emptied && return
    low, high = outages.low[corridor], outages.high[corridor]
    if corridor in found.idle
        low, high = 0.0, 0.0
    end
    isfinite(side > 0 ? high : side < 0 ? low : 0.0) || return
    push!(held.terms, (corridor, 1.0))
    for (column, lost) in enumerate(found.lost)
        factor = found.factors[(column - 1) * length(outages.after) + corridor]
        push!(held.terms, (lost, factor))
    end
    push!(held.limits, HeldLimit(outage, corridor, low, high, start:length(held.terms)))
    push!(held.sides, side)
    push!(held.known, (outage, corridor))
    return
end

"Watch the limits that `flow` passes furthest, one for a corridor; return whether any is new."
function watch_overloads!(
    held::HeldLimits,
    program::Program,
    flow::Vector{Float64},
    least::Float64 = 2 * FEASIBILITY,
)
    program.holds || return false
    worst = fill!(resize!(held.worst, length(flow)), (0.0, 0, 0))
    each_overload(held.outages::HeldOutages, flow, least) do outage, k, excess
        if -excess < worst[k][1] && !((outage, k) in held.known)
            worst[k] = (-excess, outage, k)
        end
        return
    end
    sort!(_keep!(each -> each[2] > 0, worst); alg = QuickSort)
    for (_, outage, corridor) in Iterators.take(worst, HELD_AT_ONCE)
        _watch!(held, outage, corridor, Int8(0))
    end
    return !isempty(worst)
end

"The most by which the flows of a dispatch of `program` pass a limit after a held outage."
function held_residual(
    held::HeldLimits,
    program::Program,
    circuits::Vector{Int},
    flow::Vector{Float64},
)
    program.holds || return 0.0
    return largest_overload(connect!(held.outages::HeldOutages, circuits), flow)
end

"""
`program`, with no flow through a part that a held outage splits off and that has no power to
spare for losses. The part's balance implies that, but as `flow^2 <= 0`, which no price can hold.
"""
function without_stranded_flows(held::HeldLimits, program::Program, circuits::Vector{Int})
    outages = connect!(held.outages::HeldOutages, circuits)
    (; network, topology) = outages.remaining
    for outage in outages.outages
        outage > length(circuits) || continue # a bridge's own flow is held at zero
        isempty(redistribution(outages, outage).idle) && continue
        connect!(outages.remaining, circuits, outage)
        spare = _spare_power(program, topology)
        is_stranded = map(network.from_bus, network.to_bus, network.loss) do from, to, loss
            return loss > 0 &&
                min(spare[topology.island[from]], spare[topology.island[to]]) <= FEASIBILITY
        end
        program = without_flow(program, is_stranded)
    end
    return program
end

"By island, the most that it can inject, less its load."
function _spare_power(program::Program, topology::Topology)
    (; island, references) = topology
    spare = zeros(length(references))
    for (bus, load) in enumerate(program.load)
        spare[island[bus]] -= load
    end
    for (; bus, source, gain, low, high) in program.variables
        spare[island[bus]] += max(gain * low, gain * high)
        if source != 0
            spare[island[source]] -= low
        end
    end
    return spare
end

"The transpose of a limit's flow by the angles: see [`spread!`](@ref)."
function spread!(by_angle::Vector, grid::Grid, held::HeldLimits, limit::HeldLimit, by_flow)
    for (k, factor) in terms(held, limit)
        spread!(by_angle, grid, k, factor * by_flow)
    end
    return
end
