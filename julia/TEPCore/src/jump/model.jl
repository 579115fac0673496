"""
    dispatch_model(network, circuits; weights, solver) -> JuMP.Model

The least-cost dispatch of every condition (each block of each year) as one JuMP model.

`circuits` is corridors by conditions, or one vector for them all. The objective is the sum of
each condition's hourly cost times its entry in `weights`, which are hours times the year's
discount, and 1 by default. `solver` is a registered name: see [`default_solver`](@ref).

Load may be shed only where it has a price, and surplus is not allowed, so the model is
infeasible where the plan is. `model[:periods][condition]` holds the `output`, `shed`,
`angle`, `flow` and `balance` of a condition. Each preventive outage adds a copy of the angles
and flows.
"""
function dispatch_model(
    network::Network,
    circuits::AbstractVecOrMat{<:Integer};
    weights = 1.0,
    solver::AbstractString = default_solver(network),
)
    conditions = condition_count(network)
    plan = filled(Int, :circuits, circuits, corridor_count(network), conditions)
    weight = filled(Float64, :weights, weights, conditions)
    model = new_model(find_solver(SOLVERS, solver), network)
    total = zero(JuMP.QuadExpr)
    model[:periods] = map(1:conditions) do condition
        validate_request(network, plan[:, condition])
        program = Program(network, condition, ECONOMIC)
        shed_allowed = isfinite(network.shed_cost)
        period = add_dispatch!(model, network, program, plan[:, condition], shed_allowed)
        cost = dispatch_cost(program, period, weight[condition] * program.scale)
        JuMP.add_to_expression!(total, cost)
        for bus in period.idle
            @constraint(model, period.mismatch[bus] == 0)
        end
        for outage in 1:outage_count(network)
            if is_held(network, plan[:, condition], outage)
                add_held_outage!(model, network, plan[:, condition], outage, period.flow)
            end
        end
        output = period.value[program.units]
        shed = zeros(JuMP.AffExpr, bus_count(network))
        for index in intersect(program.sheds, eachindex(period.value))
            shed[program.variables[index].bus] = period.value[index]
        end
        return (; output, shed, period.angle, period.flow, period.balance)
    end
    set_objective!(model, total)
    return model
end

"One dispatch in a JuMP model. `kirchhoff` is by corridor, and `balance` by bus."
struct Period
    value::Vector{JuMP.VariableRef}
    angle::Vector{JuMP.VariableRef}
    flow::Vector{JuMP.VariableRef}
    kirchhoff::Dict{Int, JuMP.ConstraintRef}
    mismatch::Vector{Union{JuMP.AffExpr, JuMP.QuadExpr}}
    balance::Dict{Int, JuMP.ConstraintRef}
    idle::Vector{Int}
end

"""
Add one dispatch to `model`: the units, and the shed and the surplus where they are allowed.

An island in which nothing can vary has one balance too many for a solver. That of its
reference bus, which `idle` lists, is left for the caller to check.
"""
function add_dispatch!(
    model::JuMP.Model,
    network::Network,
    program::Program,
    circuits::Vector{Int},
    shed_allowed::Bool,
    surplus_allowed::Bool = false,
    topology::Topology = Topology(network, circuits),
)
    count = length(program.units) + shed_allowed * length(program.sheds)
    variables = surplus_allowed ? program.variables : program.variables[1:count]
    idle = idle_references(topology, variables)
    value = add_injections!(model, variables)
    angle = add_angles!(model, topology)
    flow, kirchhoff = add_flows!(
        model,
        network,
        program.flow_min,
        program.flow_max,
        circuits,
        angle,
    )
    mismatch = bus_mismatch(network, program.load, circuits, variables, value, flow)
    balance = add_balance!(model, mismatch, idle)
    return Period(value, angle, flow, kirchhoff, mismatch, balance, idle)
end

"`linear * value + quadratic * value^2` over the variables, times `weight`."
function dispatch_cost(program::Program, period::Period, weight::Float64)
    cost = zero(JuMP.QuadExpr)
    for ((; linear, quadratic), value) in zip(program.variables, period.value)
        iszero(linear) || JuMP.add_to_expression!(cost, weight * linear, value)
        iszero(quadratic) || JuMP.add_to_expression!(cost, weight * quadratic, value, value)
    end
    return cost
end

"`low <= value <= high`, for each unit's output and each bus's shed and surplus."
function add_injections!(model::JuMP.Model, variables::Vector{Variable})
    return JuMP.VariableRef[_bounded_variable(model, v.low, v.high) for v in variables]
end

"An angle at each bus; that of each island's reference is zero."
function add_angles!(model::JuMP.Model, topology::Topology)
    angle = JuMP.VariableRef[@variable(model) for _ in topology.island]
    for bus in topology.references
        JuMP.fix(angle[bus], 0.0)
    end
    return angle
end

"The flow in one circuit of each corridor, within its limits, and its tie to the angles."
function add_flows!(
    model::JuMP.Model,
    network::Network,
    flow_min::Vector{Float64},
    flow_max::Vector{Float64},
    circuits::Vector{Int},
    angle::Vector{JuMP.VariableRef},
)
    (; from_bus, to_bus, reactance, shift) = network
    flow, kirchhoff = JuMP.VariableRef[], Dict{Int, JuMP.ConstraintRef}()
    for k in eachindex(circuits)
        if circuits[k] == 0
            push!(flow, _bounded_variable(model, 0.0, 0.0))
            continue
        end
        push!(flow, _bounded_variable(model, flow_min[k], flow_max[k]))
        kirchhoff[k] = @constraint(
            model,
            reactance[k] * flow[k] == angle[from_bus[k]] - angle[to_bus[k]] - shift[k],
        )
    end
    return flow, kirchhoff
end

"""
By bus: generation + shed + inflow - load - outflow - half the loss of each circuit there.

The loss is `loss * flow^2` itself and not a bound on it, so none can be fictitious.
"""
function bus_mismatch(
    network::Network,
    load::Vector{Float64},
    circuits::Vector{Int},
    variables::Vector{Variable},
    value::Vector{JuMP.VariableRef},
    flow::Vector{JuMP.VariableRef},
)
    mismatch = [JuMP.QuadExpr(JuMP.AffExpr(-demand)) for demand in load]
    for (variable, power) in zip(variables, value)
        JuMP.add_to_expression!(mismatch[variable.bus], variable.gain, power)
        if variable.source != 0
            JuMP.add_to_expression!(mismatch[variable.source], -1.0, power)
        end
    end
    for k in findall(>(0), circuits)
        half_loss = circuits[k] * network.loss[k] / 2
        for (bus, direction) in ((network.from_bus[k], -1.0), (network.to_bus[k], 1.0))
            JuMP.add_to_expression!(mismatch[bus], direction * circuits[k], flow[k])
            if half_loss > 0
                JuMP.add_to_expression!(mismatch[bus], -half_loss, flow[k], flow[k])
            end
        end
    end
    return Union{JuMP.AffExpr, JuMP.QuadExpr}[_simplest(each) for each in mismatch]
end

"`mismatch == 0` at each bus that is not `idle`, by bus. Its dual is the nodal price."
function add_balance!(model::JuMP.Model, mismatch::Vector, idle::Vector{Int})
    balance = Dict{Int, JuMP.ConstraintRef}()
    for bus in setdiff(eachindex(mismatch), idle)
        balance[bus] = @constraint(model, mismatch[bus] == 0)
    end
    return balance
end

"""
Preventive security against one outage: the circuits that remain carry, within their emergency
limits, what each bus sends into the corridors at the intact network's `flow`.
"""
function add_held_outage!(
    model::JuMP.Model,
    network::Network,
    circuits::Vector{Int},
    outage::Int,
    flow::Vector{JuMP.VariableRef},
)
    (; from_bus, to_bus, emergency_min, emergency_max) = network
    remaining = take_out!(copy(circuits), network, outage)
    angle = add_angles!(model, Topology(network, remaining))
    after, _ = add_flows!(model, network, emergency_min, emergency_max, remaining, angle)
    change = zeros(JuMP.AffExpr, bus_count(network))
    for k in findall(>(0), circuits)
        change[from_bus[k]] += remaining[k] * after[k] - circuits[k] * flow[k]
        change[to_bus[k]] -= remaining[k] * after[k] - circuits[k] * flow[k]
    end
    # The changes in an island of the intact network add up to zero, so one is implied.
    for bus in setdiff(eachindex(change), Topology(network, circuits).references)
        @constraint(model, change[bus] == 0)
    end
    return
end

"One limit of [`add_held_outage!`](@ref), with that outage's angles and flows eliminated."
function add_held_limit!(
    model::JuMP.Model,
    held::HeldLimits,
    limit::HeldLimit,
    flow::Vector{JuMP.VariableRef},
)
    after = @expression(model, sum(factor * flow[k] for (k, factor) in terms(held, limit)))
    limit.low == limit.high && return @constraint(model, after == limit.low)
    isinf(limit.low) && return @constraint(model, after <= limit.high)
    isinf(limit.high) && return @constraint(model, after >= limit.low)
    return @constraint(model, limit.low <= after <= limit.high)
end

function set_objective!(model::JuMP.Model, cost)
    @objective(model, Min, _simplest(convert(JuMP.QuadExpr, cost)))
    return
end

# A solver for linear programs refuses a quadratic expression even if it has no such term.
function _simplest(expression::JuMP.QuadExpr)
    JuMP.drop_zeros!(expression)
    return isempty(JuMP.quad_terms(expression)) ? expression.aff : expression
end

function _bounded_variable(model::JuMP.Model, low::Float64, high::Float64)
    return set_range!(@variable(model), low, high)
end

"Bound a variable, in place of any bounds that it has."
function set_range!(variable::JuMP.VariableRef, low::Float64, high::Float64)
    if low == high
        JuMP.fix(variable, low; force = true)
        return variable
    end
    JuMP.is_fixed(variable) && JuMP.unfix(variable)
    if isfinite(low)
        JuMP.set_lower_bound(variable, low)
    elseif JuMP.has_lower_bound(variable)
        JuMP.delete_lower_bound(variable)
    end
    if isfinite(high)
        JuMP.set_upper_bound(variable, high)
    elseif JuMP.has_upper_bound(variable)
        JuMP.delete_upper_bound(variable)
    end
    return variable
end

function idle_references(topology::Topology, variables::Vector{Variable})
    is_idle = fill(true, length(topology.references))
    for variable in variables, bus in (variable.bus, variable.source)
        if bus != 0 && variable.low < variable.high
            is_idle[topology.island[bus]] = false
        end
    end
    return topology.references[is_idle]
end
