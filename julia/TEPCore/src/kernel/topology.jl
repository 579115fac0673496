"""
Islands and cuts of the corridors in service, found by graph search and kept up to date by
[`update!`](@ref).

`island` is by bus and `references` holds each island's first bus. `cut` marks the corridors
without which an island splits.
"""
struct Topology
    island::Vector{Int}
    references::Vector{Int}
    cut::Vector{Bool}
    live::Vector{Bool}
    neighbours::Vector{Vector{Tuple{Int, Int}}} # by bus: (other bus, corridor)
    depth::Vector{Int}
    reach::Vector{Int}
    path::Vector{NTuple{3, Int}} # (bus, corridor of arrival, neighbours visited)
end

function Topology(network::Network, circuits::AbstractVector{<:Integer})
    buses = bus_count(network)
    neighbours = [Tuple{Int, Int}[] for _ in 1:buses]
    for (corridor, (from, to)) in enumerate(zip(network.from_bus, network.to_bus))
        push!(neighbours[from], (to, corridor))
        push!(neighbours[to], (from, corridor))
    end
    topology = Topology(
        zeros(Int, buses),
        Int[],
        fill(false, length(circuits)),
        [count > 0 for count in circuits],
        neighbours,
        zeros(Int, buses),
        zeros(Int, buses),
        fill((0, 0, 0), buses),
    )
    return _search!(topology)
end

"Search again, if other corridors are in service than last time."
function update!(topology::Topology, circuits::Vector{Int})
    changed = false
    for corridor in eachindex(circuits, topology.live)
        live = circuits[corridor] > 0
        changed |= live != topology.live[corridor]
        topology.live[corridor] = live
    end
    return changed ? _search!(topology) : topology
end

function _search!(topology::Topology)
    fill!(topology.island, 0)
    fill!(topology.cut, false)
    empty!(topology.references)
    for bus in eachindex(topology.island)
        if topology.island[bus] == 0
            push!(topology.references, bus)
            _search_island!(topology, bus)
        end
    end
    return topology
end

# Tarjan's search, without recursion.
function _search_island!(topology::Topology, root::Int)
    (; island, live, neighbours, depth, reach, path) = topology
    level = depth[root] = reach[root] = 1
    island[root], path[1] = length(topology.references), (root, 0, 0)
    while level > 0
        bus, arrival, visited = path[level]
        if visited == length(neighbours[bus])
            level -= 1
            if level > 0
                parent = path[level][1]
                topology.cut[arrival] = reach[bus] > level
                reach[parent] = min(reach[parent], reach[bus])
            end
            continue
        end
        path[level] = (bus, arrival, visited + 1)
        other, corridor = neighbours[bus][visited + 1]
        if !live[corridor] || corridor == arrival
            continue
        elseif island[other] == 0
            level += 1
            depth[other] = reach[other] = level
            island[other], path[level] = island[root], (other, corridor, 0)
        else
            reach[bus] = min(reach[bus], depth[other])
        end
    end
    return
end

function is_bridge(topology::Topology, circuits::AbstractVector{<:Integer}, corridor::Int)
    return topology.cut[corridor] && circuits[corridor] == 1
end

"""
    bridges(network, circuits) -> Vector{Int}

The corridors whose island splits when they lose one circuit.
"""
function bridges(network::Network, circuits::AbstractVector{<:Integer})
    validate_request(network, circuits)
    topology = Topology(network, circuits)
    return filter(corridor -> is_bridge(topology, circuits, corridor), 1:length(circuits))
end
