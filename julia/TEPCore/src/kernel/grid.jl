"""
The bus balances of one set of circuits as a factorised linear system in the angles.

Each island's reference bus is tied to ground through a unit susceptance. The angle solved
for at a reference is therefore that island's imbalance, and is zero once it balances.
"""
struct Grid
    network::Network
    circuits::Vector{Int}
    topology::Topology
    factor::Factor
    susceptance::Vector{Float64}
    shift_flow::Vector{Float64} # the flow at equal angles
    slots::Vector{Tuple{Int, Int}} # by corridor: its (from, to) and (to, from) entries
    offset::Vector{Float64} # injection that stands for the shifts and the losses' intercept
end

function Grid(network::Network)
    circuits, factor = zeros(Int, corridor_count(network)), Factor(network)
    slots = map(network.from_bus, network.to_bus) do from, to
        return factor.slots[from, to], factor.slots[to, from]
    end
    return Grid(
        network,
        circuits,
        Topology(network, circuits),
        factor,
        1 ./ network.reactance,
        -network.shift ./ network.reactance,
        slots,
        zeros(bus_count(network)),
    )
end

"Put `circuits` in service, less those that `state` loses."
function connect!(grid::Grid, circuits::AbstractVector{<:Integer}, state::Int = INTACT)
    take_out!(copyto!(grid.circuits, circuits), grid.network, state)
    update!(grid.topology, grid.circuits)
    return grid
end

"""
Factorise with each loss replaced by its tangent at the flows `around`, or without losses if
that is `nothing`. Return `false` if the reactances cancel.
"""
function linearize!(grid::Grid, around::Union{Nothing, Vector{Float64}})
    (; network, circuits, offset) = grid
    entries = fill!(grid.factor.entries, 0.0)
    fill!(offset, 0.0)
    @inbounds for corridor in eachindex(circuits)
        from, to = network.from_bus[corridor], network.to_bus[corridor]
        flow = isnothing(around) ? 0.0 : around[corridor]
        slope = circuits[corridor] * network.loss[corridor] * flow
        sent, received = circuits[corridor] + slope, circuits[corridor] - slope
        susceptance, shift_flow = grid.susceptance[corridor], grid.shift_flow[corridor]
        outward, inward = grid.slots[corridor]
        entries[from] += sent * susceptance
        entries[outward] -= sent * susceptance
        entries[inward] -= received * susceptance
        entries[to] += received * susceptance
        offset[from] += slope * flow / 2 - sent * shift_flow
        offset[to] += slope * flow / 2 + received * shift_flow
    end
    for reference in grid.topology.references
        entries[reference] += 1.0
    end
    return factorize!(grid.factor)
end

"The flow that `angle` drives through one circuit of a corridor, without its phase shift."
Base.@propagate_inbounds function across(grid::Grid, angle::Vector, corridor::Int)
    from, to = grid.network.from_bus[corridor], grid.network.to_bus[corridor]
    return grid.susceptance[corridor] * (angle[from] - angle[to])
end

"The transpose of [`across`](@ref): add a derivative by a flow to those by the angles."
Base.@propagate_inbounds function spread!(by_angle::Vector, grid::Grid, corridor, by_flow)
    amount = grid.susceptance[corridor] * by_flow
    by_angle[grid.network.from_bus[corridor]] += amount
    by_angle[grid.network.to_bus[corridor]] -= amount
    return
end
