"""
    ptdf(network, circuits) -> Matrix{Float64}

Power transfer distribution factors, corridors by buses: the lossless flow in one circuit of
each corridor when one unit enters at a bus and leaves at the first bus of its island. The
row of a corridor with no circuit is zero.
"""
function ptdf(network::Network, circuits::AbstractVector{<:Integer})
    validate_request(network, circuits)
    grid = connect!(Grid(network), circuits)
    require(linearize!(grid, nothing), "the reactances cancel, so the flows are undefined")
    factors = zeros(corridor_count(network), bus_count(network))
    angle = zeros(bus_count(network))
    for bus in eachindex(angle)
        fill!(angle, 0.0)
        angle[bus] += 1.0
        angle[grid.topology.references[grid.topology.island[bus]]] -= 1.0
        solve!(grid.factor, angle)
        for corridor in eachindex(grid.circuits)
            factors[corridor, bus] = (circuits[corridor] > 0) *
                across(grid, angle, corridor)
        end
    end
    return factors
end

"""
    lodf(network, circuits) -> (; factors, bridges)

Line outage distribution factors, monitored by outaged corridor. When corridor `k` loses one
circuit, the flow in each remaining circuit of corridor `m` becomes
`flow[m] + factors[m, k] * flow[k]`. That includes the parallel circuits of `k` itself; where
it has none, `factors[k, k]` is -1.

`bridges` lists the corridors whose outage splits an island. No factors describe that, so
their columns are zero, as are those of corridors with no circuit.
"""
function lodf(network::Network, circuits::AbstractVector{<:Integer})
    transfers, splitting = ptdf(network, circuits), bridges(network, circuits)
    factors = zeros(length(circuits), length(circuits))
    for outage in setdiff(findall(>(0), circuits), splitting)
        shares = transfers[:, network.from_bus[outage]] -
            transfers[:, network.to_bus[outage]]
        factors[:, outage] = shares / (1 - shares[outage])
        if circuits[outage] == 1
            factors[outage, outage] = -1.0
        end
    end
    return (; factors, bridges = splitting)
end
