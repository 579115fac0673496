"""
The most by which `point` breaks a bound, a flow equation or a bus balance, with the true
losses. The balances of the buses in `ignored` are left out.
"""
function primal_residual(
    network::Network,
    program::Program,
    circuits::Vector{Int},
    point::Point,
    ignored::Vector{Int} = Int[],
)
    mismatch, worst = -program.load, 0.0
    for (variable, value) in zip(program.variables, point.value)
        inject!(mismatch, variable, value)
        worst = max(worst, variable.low - value, value - variable.high)
    end
    for k in findall(>(0), circuits)
        from, to, flow = network.from_bus[k], network.to_bus[k], point.flow[k]
        half_loss = network.loss[k] * flow^2 / 2
        mismatch[from] -= circuits[k] * (flow + half_loss)
        mismatch[to] += circuits[k] * (flow - half_loss)
        drop = point.angle[from] - point.angle[to] - network.shift[k]
        worst = max(worst, abs(drop - network.reactance[k] * flow))
        worst = max(worst, program.flow_min[k] - flow, flow - program.flow_max[k])
    end
    mismatch[ignored] .= 0.0
    return max(worst, maximum(abs, mismatch; init = 0.0))
end

"""
What the variables would gain, as a share of the objective, if each answered the nodal prices
on its own. It is zero at an optimum, so it exposes a solver that stopped short of one.
"""
function optimality_gap(program::Program, point::Point)
    gap = 0.0
    for (variable, value) in zip(program.variables, point.value)
        slope = marginal_cost(variable, value) - earning(variable, point.price)
        iszero(slope) && continue
        best = clamp(value - slope / (2 * variable.quadratic), variable.low, variable.high)
        gap += (value - best) * (slope - variable.quadratic * (value - best))
    end
    return gap / max(1.0, abs(objective(program, point)))
end

"Whether zero flows fit the limits, which proves that the program has a solution."
function can_rest(network::Network, program::Program, circuits::Vector{Int})
    return all(findall(>(0), circuits)) do k
        return network.shift[k] == 0 && program.flow_min[k] <= 0 <= program.flow_max[k]
    end
end
