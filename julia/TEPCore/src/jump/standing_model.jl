"""
A JuMP model of one dispatch that is changed in place into the next, so that a solver can start
from its last answer.

Every corridor is in it. One with no circuit has no part in the balances, and no limit on the
flow that its angles would drive.
"""
mutable struct StandingModel
    const model::JuMP.Model
    const network::Network
    const topology::Topology
    const circuits::Vector{Int}
    const ranges::Vector{NTuple{2, Float64}} # the bounds on each of `variables`
    const variables::Vector{JuMP.VariableRef} # the values, the angles and the flows
    const held::Vector{JuMP.ConstraintRef} # by watched limit of the held outages
    stated::Union{Nothing, Program} # or `nothing` if the model must be built again
    period::Period
    function StandingModel(model::JuMP.Model, network::Network)
        circuits = ones(Int, corridor_count(network))
        return new(
            model,
            network,
            Topology(network, circuits),
            circuits,
            [],
            [],
            [],
            nothing,
        )
    end
end

"Make the model that of `program` on `circuits`, less its objective."
function restate!(standing::StandingModel, program::Program, circuits::Vector{Int})
    can_change_into(standing, program, circuits) || _build!(standing, program)
    before, standing.stated = standing.stated::Program, nothing
    _set_circuits!(standing, circuits)
    _set_ranges!(standing, program)
    for (bus, balance) in standing.period.balance
        if program.load[bus] != before.load[bus]
            JuMP.set_normalized_rhs(balance, program.load[bus])
        end
    end
    standing.stated = program
    return
end

"Have the model built again for the next dispatch."
forget!(standing::StandingModel) = standing.stated = nothing

"Whether the model has the variables and constraints of `program` on `circuits`."
function can_change_into(standing::StandingModel, program::Program, circuits::Vector{Int})
    update!(standing.topology, circuits)
    (isnothing(standing.stated) || !isempty(standing.held)) && return false
    old, new = standing.stated.variables, program.variables
    is_alike((a, b)) = (a.bus, a.source, a.gain) == (b.bus, b.source, b.gain)
    return length(old) == length(new) &&
        all(is_alike, zip(old, new)) &&
        standing.period.idle == idle_references(standing.topology, new)
end

function _build!(standing::StandingModel, program::Program)
    (; model, network, topology, circuits) = standing
    empty!(model)
    empty!(standing.held)
    period = add_dispatch!(
        model,
        network,
        program,
        fill!(circuits, 1),
        true,
        true,
        topology,
    )
    copy!(standing.variables, [period.value; period.angle; period.flow])
    copy!(standing.ranges, _ranges(standing, program))
    standing.period, standing.stated = period, program
    return
end

function _set_circuits!(standing::StandingModel, circuits::Vector{Int})
    (; network, period) = standing
    for (k, count) in enumerate(circuits)
        count == standing.circuits[k] && continue
        flow, half_loss = period.flow[k], count * network.loss[k] / 2
        for (bus, direction) in ((network.from_bus[k], -1.0), (network.to_bus[k], 1.0))
            haskey(period.balance, bus) || continue
            JuMP.set_normalized_coefficient(period.balance[bus], flow, direction * count)
            if network.loss[k] > 0
                JuMP.set_normalized_coefficient(period.balance[bus], flow, flow, -half_loss)
            end
        end
        standing.circuits[k] = count
    end
    return
end

function _ranges(standing::StandingModel, program::Program)
    (; topology, circuits), free = standing, (-Inf, Inf)
    angles = fill(free, length(topology.island))
    angles[topology.references] .= Ref((0.0, 0.0))
    flows = map(circuits, program.flow_min, program.flow_max) do count, low, high
        return count > 0 ? (low, high) : free
    end
    return [[(v.low, v.high) for v in program.variables]; angles; flows]
end

function _set_ranges!(standing::StandingModel, program::Program)
    for (index, range) in enumerate(_ranges(standing, program))
        range == standing.ranges[index] || set_range!(standing.variables[index], range...)
        standing.ranges[index] = range
    end
    return
end

"The value of each of the model's `variables` at `point`."
function values_at(standing::StandingModel, point::Point)
    (; from_bus, to_bus, shift, reactance) = standing.network
    driven = (point.angle[from_bus] - point.angle[to_bus] - shift) ./ reactance
    return [point.value; point.angle; ifelse.(standing.circuits .> 0, point.flow, driven)]
end

"Whether `point` meets every constraint of the model."
function fits(standing::StandingModel, point::Point, tolerance::Float64)
    backend = JuMP.backend(standing.model)
    values = Dict(zip(JuMP.index.(standing.variables), values_at(standing, point)))
    return all(MOI.get(backend, MOI.ListOfConstraintTypesPresent())) do (F, S)
        indices = MOI.get(backend, MOI.ListOfConstraintIndices{F, S}())
        return _are_met(backend, indices, values, tolerance)::Bool
    end
end

# As `JuMP.primal_feasibility_report`, which takes several times as long.
function _are_met(backend, indices::Vector, values::Dict, tolerance::Float64)
    return all(indices) do index
        terms = MOI.get(backend, MOI.ConstraintFunction(), index)
        level = MOI.Utilities.eval_variables(variable -> values[variable], terms)
        set = MOI.get(backend, MOI.ConstraintSet(), index)
        return MOI.Utilities.distance_to_set(level, set) <= tolerance
    end
end

"Start the solver at `point`, or with `nothing` where it likes."
function set_start!(standing::StandingModel, point::Union{Nothing, Point})
    backend = JuMP.backend(standing.model)
    MOI.supports(backend, MOI.VariablePrimalStart(), MOI.VariableIndex) || return
    values = isnothing(point) ? nothing : values_at(standing, point)
    JuMP.set_start_value.(standing.variables, values)
    return
end

"Start the solver at the prices of `point`, in an objective that is scaled by `weight`."
function set_dual_start!(standing::StandingModel, held::HeldLimits, point::Point, weight)
    (; network, period, circuits) = standing
    for (bus, balance) in period.balance
        JuMP.set_dual_start_value(balance, weight * point.price[bus])
    end
    for (power, variable, value) in zip(
            period.value,
            standing.stated.variables,
            point.value,
        )
        reduced = marginal_cost(variable, value) - earning(variable, point.price)
        _set_bound_duals!(power, weight * reduced)
    end
    congestion = copy(point.congestion)
    prices = Dict((each.outage, each.corridor) => each.price for each in point.held)
    for (limit, row) in zip(held.limits, standing.held)
        price = get(prices, (limit.outage, limit.corridor), 0.0)
        JuMP.set_dual_start_value(row, -weight * price)
        for (k, factor) in terms(held, limit)
            congestion[k] += factor * price
        end
    end
    for (k, kirchhoff) in period.kirchhoff
        unearned = congestion[k] - _flow_earning(network, circuits, point, k)
        JuMP.set_dual_start_value(kirchhoff, weight * unearned / network.reactance[k])
        _set_bound_duals!(period.flow[k], -weight * point.congestion[k])
    end
    return
end

function _set_bound_duals!(variable::JuMP.VariableRef, reduced::Float64)
    if JuMP.has_lower_bound(variable)
        JuMP.set_dual_start_value(JuMP.LowerBoundRef(variable), max(reduced, 0.0))
    end
    if JuMP.has_upper_bound(variable)
        JuMP.set_dual_start_value(JuMP.UpperBoundRef(variable), min(reduced, 0.0))
    end
    return
end

"What more flow in each circuit of a corridor earns at the nodal prices."
function _flow_earning(network::Network, circuits::Vector{Int}, point::Point, k::Int)
    from, to = point.price[network.from_bus[k]], point.price[network.to_bus[k]]
    return circuits[k] * (to - from - (from + to) * network.loss[k] * point.flow[k])
end

"Add the watched limits of held outages that the model lacks."
function add_held_limits!(standing::StandingModel, held::HeldLimits)
    for limit in held.limits[(length(standing.held) + 1):end]
        push!(
            standing.held,
            add_held_limit!(standing.model, held, limit, standing.period.flow),
        )
    end
    return
end

function read_flows(standing::StandingModel)
    return map(standing.circuits, standing.period.flow) do count, flow
        return count > 0 ? JuMP.value(flow)::Float64 : 0.0
    end
end

"The solver's answer to an objective that is scaled by `weight`."
function read_point(standing::StandingModel, held::HeldLimits, weight::Float64)
    (; model, network, period, circuits) = standing
    program = standing.stated::Program
    point = Point(program)
    for (index, (; low, high)) in enumerate(program.variables)
        point.value[index] = clamp(JuMP.value(period.value[index]), low, high)
    end
    point.flow .= read_flows(standing)
    point.angle .= JuMP.value.(period.angle)
    JuMP.has_duals(model) || return point
    for (bus, balance) in period.balance
        point.price[bus] = JuMP.dual(balance) / weight
    end
    for (k, kirchhoff) in period.kirchhoff
        circuits[k] > 0 || continue
        point.congestion[k] = _flow_earning(network, circuits, point, k) +
            network.reactance[k] * JuMP.dual(kirchhoff) / weight
    end
    for (limit, row) in zip(held.limits, standing.held)
        price = -JuMP.dual(row) / weight
        iszero(price) || push!(point.held, HeldPrice(held, limit, point.flow, price))
        for (k, factor) in terms(held, limit)
            point.congestion[k] -= factor * price
        end
    end
    return point
end
