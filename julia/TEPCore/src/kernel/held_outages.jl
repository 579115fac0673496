const LEAST_DENOMINATOR = 1.0e-5 # below this an LODF is inaccurate
const KEPT_FACTORS = 16_000_000

"""
How the flows change in one outage while every bus sends what it did: by `factors`, which is
corridors by `lost`, times the flows that were in the `lost` corridors.

Where the outage splits an island, just enough of its corridors are left in to keep the island
whole. That these `idle` ones carry nothing is then the same as that each part balances.
"""
mutable struct Redistribution
    outage::Int # 0 until it is found
    const lost::Vector{Int}
    const idle::Vector{Int}
    const emptied::Vector{Int} # the lost corridors that have no circuit left
    const factors::Vector{Float64}
end

"""
The held outages of one set of circuits: those that a dispatch must fit unchanged.

With `uses_lodfs`, the loss of one circuit is found from the intact network's factors.
Otherwise, and where an LODF is inaccurate, the network that remains is factorised.
"""
mutable struct HeldOutages
    const intact::Grid
    const remaining::Grid
    const uses_lodfs::Bool
    const outages::Vector{Int}
    const places::Vector{Int} # by outage: its place in `outages`, or 0
    const kept::Vector{Redistribution} # places share these in turn if there are too many
    const low::Vector{Float64} # by corridor: the emergency limits, if it is in service
    const high::Vector{Float64}
    const after::Vector{Float64} # by corridor
    const angles::Vector{Pack}
    is_factorised::Bool
end

function HeldOutages(network::Network; uses_lodfs::Bool = true)
    corridors, outages = corridor_count(network), outage_count(network)
    room = WIDTH * cld(min(outages, KEPT_FACTORS ÷ (corridors + 1)) + 1, WIDTH)
    return HeldOutages(
        Grid(network),
        Grid(network),
        uses_lodfs,
        Int[],
        zeros(Int, outages),
        [Redistribution(0, Int[], Int[], Int[], Float64[]) for _ in 1:room],
        fill(-Inf, corridors),
        fill(Inf, corridors),
        zeros(corridors),
        zeros(Pack, bus_count(network)),
        false,
    )
end

"Put `circuits` in service. What is known stays if they are the same as before."
function connect!(held::HeldOutages, circuits::Vector{Int})
    (; intact, outages, places) = held
    circuits == intact.circuits && return held
    network = connect!(intact, circuits).network
    held.is_factorised = held.uses_lodfs && linearize!(intact, nothing)
    empty!(outages)
    for outage in eachindex(places)
        places[outage] = is_held(network, circuits, outage) ?
            length(push!(outages, outage)) :
            0
    end
    foreach(each -> each.outage = 0, held.kept)
    for (k, count) in enumerate(circuits)
        held.low[k] = count > 0 ? network.emergency_min[k] : -Inf
        held.high[k] = count > 0 ? network.emergency_max[k] : Inf
    end
    return held
end

_kept(held::HeldOutages, place::Int) = held.kept[mod1(place, length(held.kept))]

"That of a held outage. It is valid until another is asked for."
function redistribution(held::HeldOutages, outage::Int)
    place = held.places[outage]
    found = _kept(held, place)
    if found.outage != outage && held.is_factorised && outage <= length(held.after)
        _find_lodfs!(held, place - (place - 1) % WIDTH)
    end
    found.outage == outage || _find_by_factorising!(found, held, outage)
    return found
end

function _clear!(found::Redistribution)
    found.outage = 0
    foreach(empty!, (found.lost, found.idle, found.emptied))
    return found
end

"Find the outages of one circuit among the `WIDTH` places from `start`."
function _find_lodfs!(held::HeldOutages, start::Int)
    (; intact, outages, angles) = held
    corridors = length(intact.circuits)
    places = start:min(start + WIDTH - 1, searchsortedlast(outages, corridors))
    _transfer!(angles, intact, view(outages, places))
    for (slot, place) in enumerate(places)
        k, found = outages[place], _clear!(_kept(held, place))
        if is_bridge(intact.topology, intact.circuits, k)
            push!(found.idle, k)
        else
            denominator = 1 - across(intact, angles, k)[slot]
            abs(denominator) >= LEAST_DENOMINATOR || continue
            _add_lost!(found, intact, k, angles, slot, 1 / denominator)
            intact.circuits[k] == 1 && push!(found.emptied, k)
        end
        found.outage = k
    end
    return
end

function _find_by_factorising!(found::Redistribution, held::HeldOutages, outage::Int)
    (; remaining, angles) = held
    circuits = held.intact.circuits
    _keep_whole!(_clear!(found).idle, connect!(remaining, circuits, outage), circuits)
    for k in eachindex(circuits)
        count = circuits[k] - remaining.circuits[k]
        count > 0 || continue
        if isempty(found.lost) && !linearize!(remaining, nothing)
            throw(ArgumentError("the reactances cancel after an outage that is held"))
        end
        _transfer!(angles, remaining, (k,))
        _add_lost!(found, remaining, k, angles, 1, Float64(count))
        remaining.circuits[k] == 0 && push!(found.emptied, k)
    end
    found.outage = outage
    return
end

"Put back, and list in `idle`, the fewest corridors that give `grid` the islands of `circuits`."
function _keep_whole!(idle::Vector{Int}, grid::Grid, circuits::Vector{Int})
    (; network, topology) = grid
    for k in eachindex(circuits)
        from, to = network.from_bus[k], network.to_bus[k]
        if circuits[k] > 0 && topology.island[from] != topology.island[to]
            grid.circuits[k] = circuits[k]
            update!(topology, grid.circuits)
            push!(idle, k)
        end
    end
    return
end

"The angles of a unit sent between the ends of each of `corridors`, one in each slot."
function _transfer!(angles::Vector{Pack}, grid::Grid, corridors)
    fill!(angles, zero(Pack))
    for (slot, k) in enumerate(corridors)
        angles[grid.network.from_bus[k]] += only_slot(slot, 1.0)
        angles[grid.network.to_bus[k]] -= only_slot(slot, 1.0)
    end
    return solve!(grid.factor, angles)
end

function _add_lost!(
    found::Redistribution,
    grid::Grid,
    lost::Int,
    angles::Vector{Pack},
    slot::Int,
    share::Float64,
)
    (; from_bus, to_bus) = grid.network
    start = length(found.lost) * length(from_bus)
    push!(found.lost, lost)
    factors = reserve!(found.factors, start + length(from_bus))
    @inbounds for k in eachindex(from_bus)
        drop = angles[from_bus[k]][slot] - angles[to_bus[k]][slot]
        factors[start + k] = share * grid.susceptance[k] * drop
    end
    return
end

"Call `visit(outage, corridor, excess)` for each limit that `flow` would pass by over `least`."
function each_overload(
    visit::F,
    held::HeldOutages,
    flow::Vector{Float64},
    least::Float64,
) where {F}
    (; after, low, high) = held
    for outage in held.outages
        found = redistribution(held, outage)
        copyto!(after, flow)
        for (column, lost) in enumerate(found.lost)
            factors, start, moved = found.factors, (column - 1) * length(flow), flow[lost]
            @inbounds @simd for k in eachindex(after)
                after[k] += factors[start + k] * moved
            end
        end
        for k in found.idle
            abs(after[k]) > least && visit(outage, k, abs(after[k]))
        end
        for unlimited in (found.idle, found.emptied), k in unlimited
            after[k] = smaller(larger(0.0, low[k]), high[k])
        end
        count = 0
        @inbounds @simd for k in eachindex(after)
            count += larger(after[k] - high[k], low[k] - after[k]) > least
        end
        count == 0 && continue
        @inbounds for k in eachindex(after)
            excess = larger(after[k] - high[k], low[k] - after[k])
            excess > least && visit(outage, k, excess)
        end
    end
    return
end

"The most by which `flow` would pass a limit after a held outage; 0 if within `FEASIBILITY`."
function largest_overload(held::HeldOutages, flow::Vector{Float64})
    largest = Ref(0.0)
    each_overload(held, flow, FEASIBILITY) do _, _, excess
        return largest[] = larger(largest[], excess)
    end
    return largest[]
end
