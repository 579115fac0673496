const OPTIMALITY_GAP = 1.0e-7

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
How far the objective at `point` may be from the optimum. That is the duality gap: what the
variables and flows would gain if each answered the point's prices on its own, plus what its
imbalances are worth. With losses it proves only a local optimum.
"""
function optimality_gap(
    network::Network,
    program::Program,
    circuits::Vector{Int},
    point::Point,
)
    (; price, flow, congestion) = point
    gap = unpriced_gap = imbalance = 0.0
    for (variable, value) in zip(program.variables, point.value)
        earned = earning(variable, price)
        gap += _gain(variable, value, earned, program.reach)
        unpriced_gap += _gain(variable, value, 0.0, program.reach)
        imbalance += earned * value
    end
    for bus in eachindex(price)
        imbalance -= price[bus] * program.load[bus]
    end
    for k in eachindex(circuits)
        circuits[k] == 0 && continue
        room = congestion[k] > 0 ?
            program.flow_max[k] - flow[k] :
            flow[k] - program.flow_min[k]
        gap += abs(congestion[k]) * smaller(abs(room), program.reach)
        from, to = price[network.from_bus[k]], price[network.to_bus[k]]
        imbalance += circuits[k] *
            flow[k] *
            (to - from - (from + to) * network.loss[k] * flow[k] / 2)
    end
    for limit in point.held
        gap += abs(limit.price) * smaller(limit.room, program.reach)
    end
    # Prices of zero give a bound too, and an exact one where nothing that runs has a cost.
    return smaller(gap + abs(imbalance), unpriced_gap)
end

"What a variable that earns this much would gain by moving from `value`, by at most `reach`."
@inline function _gain(variable::Variable, value::Float64, earned::Float64, reach::Float64)
    slope = marginal_cost(variable, value) - earned
    iszero(slope) && return 0.0
    room = slope > 0 ? value - variable.low : variable.high - value
    step = smaller(abs(slope) / (2 * variable.quadratic), smaller(abs(room), reach))
    return step * (abs(slope) - variable.quadratic * step)
end

"The gap within which `point` counts as optimal: a share of its own costs and earnings."
function allowed_gap(program::Program, point::Point)
    size = 0.0
    for (variable, value) in zip(program.variables, point.value)
        size += abs((variable.linear + variable.quadratic * value) * value)
    end
    return OPTIMALITY_GAP * size + program.negligible
end

"Whether zero flows fit the limits, which proves that the program has a solution."
function can_rest(network::Network, program::Program, circuits::Vector{Int})
    return all(findall(>(0), circuits)) do k
        fits_held = network.emergency_min[k] <= 0 <= network.emergency_max[k]
        program.holds && !fits_held && return false
        return network.shift[k] == 0 && program.flow_min[k] <= 0 <= program.flow_max[k]
    end
end
