const UNPRICED_SHED = 1.0e3 # times the dearest unit, when shed is forbidden but unavoidable
const SURPLUS_OVER_SHED = 100.0

"""
One decision of a dispatch. It injects `gain * value` at `bus`, draws `value` from `source`
unless that is 0, and costs `linear * value + quadratic * value^2`.
"""
struct Variable
    bus::Int
    source::Int
    gain::Float64
    low::Float64
    high::Float64
    linear::Float64
    quadratic::Float64
end

marginal_cost(variable::Variable, value) = variable.linear + 2 * variable.quadratic * value

"What one unit of a variable earns at the nodal prices `price`."
Base.@propagate_inbounds function earning(variable::Variable, price::Vector)
    earned = variable.gain * price[variable.bus]
    return variable.source == 0 ? earned : earned - price[variable.source]
end

"Add what a variable injects at `value` to `injection`, which is by bus."
Base.@propagate_inbounds function inject!(injection::Vector, variable::Variable, value)
    injection[variable.bus] += variable.gain * value
    if variable.source != 0
        injection[variable.source] -= value
    end
    return
end

"""
    Program(network, condition, state)

Everything in a dispatch that does not depend on the circuits.

`variables` holds the units, then the shed of each bus that can shed, then the surplus of each
bus with a forced injection or draw. The last two are the slack: with them, a dispatch has no
solution only if no flows fit the limits at all. The objective times `scale` is dollars an
hour in the `ECONOMIC` state, and shed in the others.
"""
struct Program
    variables::Vector{Variable}
    units::UnitRange{Int}
    sheds::UnitRange{Int}
    surpluses::UnitRange{Int}
    load::Vector{Float64}
    flow_min::Vector{Float64}
    flow_max::Vector{Float64}
    is_economic::Bool
    scale::Float64
    tolerance::Float64 # less shed and surplus counts as none
end

function Program(network::Network, condition::Int, state::Int)
    is_economic = state == ECONOMIC
    scale, shed_price, surplus_price = is_economic ?
        _prices(network, condition) :
        (1.0, 1.0, SURPLUS_OVER_SHED)
    load = network.load[:, condition]
    variables = Variable[]
    sheddable = max.(load - network.firm_load, 0.0)
    forced_in, forced_out = max.(sheddable - load, 0.0), max.(load - sheddable, 0.0)
    for unit in 1:unit_count(network)
        bus, source = network.unit_bus[unit], network.unit_source[unit]
        gain = network.unit_gain[unit]
        low, high = unit_range(network, unit, condition, state)
        linear = is_economic * network.cost_linear[unit] / scale
        quadratic = is_economic * network.cost_quadratic[unit] / scale
        push!(variables, Variable(bus, source, gain, low, high, linear, quadratic))
        least = clamp(0.0, low, high)
        for (place, forced) in ((bus, gain * least), (source, -least))
            if place != 0
                (forced > 0 ? forced_in : forced_out)[place] += abs(forced)
            end
        end
    end
    units = 1:length(variables)
    sheds = _add_slack!(variables, sheddable, 1.0, shed_price)
    _add_slack!(variables, forced_in, -1.0, surplus_price)
    _add_slack!(variables, forced_out, 1.0, surplus_price)
    surpluses = (length(units) + length(sheds) + 1):length(variables)
    limits, tolerance = flow_range(network, state), network.shed_tolerance[condition]
    return Program(
        variables,
        units,
        sheds,
        surpluses,
        load,
        limits...,
        is_economic,
        scale,
        tolerance,
    )
end

"A typical marginal cost, and the prices of shed and of surplus as multiples of it."
function _prices(network::Network, condition::Int)
    reach = max.(-network.unit_min[:, condition], network.unit_max[:, condition])
    marginal = abs.(network.cost_linear) .+ 2 .* network.cost_quadratic .* reach
    costs = sort!(filter(>(0), marginal))
    count = length(costs)
    scale = count == 0 ? 1.0 : (costs[(count + 1) ÷ 2] + costs[count ÷ 2 + 1]) / 2
    dearest = maximum(costs; init = scale)
    shed = isfinite(network.shed_cost) ? network.shed_cost : UNPRICED_SHED * dearest
    return scale, shed / scale, SURPLUS_OVER_SHED * max(shed, dearest) / scale
end

function _add_slack!(
    variables::Vector{Variable},
    room::Vector,
    gain::Float64,
    price::Float64,
)
    start = length(variables) + 1
    for bus in findall(>(0), room)
        push!(variables, Variable(bus, 0, gain, 0.0, room[bus], price, 0.0))
    end
    return start:length(variables)
end

slacks(program::Program) = (length(program.units) + 1):length(program.variables)

"""
An iterate of a [`Program`](@ref), which also starts the next solve of it. A side is 1 where
the upper limit binds, -1 where the lower does, and otherwise 0.
"""
mutable struct Point
    const value::Vector{Float64}
    const flow::Vector{Float64}
    const angle::Vector{Float64}
    const price::Vector{Float64} # in the program's scale
    const value_side::Vector{Int8}
    const flow_side::Vector{Int8}
    is_warm::Bool
end

function Point(program::Program)
    variables, corridors = length(program.variables), length(program.flow_min)
    point = Point(
        zeros(variables),
        zeros(corridors),
        zero(program.load),
        zero(program.load),
        zeros(Int8, variables),
        zeros(Int8, corridors),
        false,
    )
    return reset!(point, program)
end

function reset!(point::Point, program::Program)
    for (index, variable) in enumerate(program.variables)
        point.value[index] = clamp(0.0, variable.low, variable.high)
        point.value_side[index] = index in program.units ? 0 : -1
    end
    fill!(point.flow, 0.0)
    fill!(point.price, 0.0)
    fill!(point.flow_side, 0)
    point.is_warm = false
    return point
end

"Total shed and surplus."
violation(program::Program, point::Point) = sum(view(point.value, slacks(program)))

function objective(program::Program, point::Point)
    total = 0.0
    for (variable, value) in zip(program.variables, point.value)
        total += (variable.linear + variable.quadratic * value) * value
    end
    return total
end
