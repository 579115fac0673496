const UNPRICED_SHED = 1.0e3 # times the dearest unit, when shed is forbidden but unavoidable
const SURPLUS_OVER_SHED = 100.0
const NEGLIGIBLE_COST = 1.0e-8 # against all the load at the lowest price that is not zero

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
    holds::Bool # whether the held outages limit it too
    scale::Float64
    tolerance::Float64  # less shed and surplus counts as none
    negligible::Float64 # a difference in the objective that does not matter, even at zero
    reach::Float64      # no output or flow has a use for more than this
end

function Program(network::Network, condition::Int, state::Int)
    is_economic = state == ECONOMIC
    load, tolerance = network.load[:, condition], network.shed_tolerance[condition]
    scale, shed_price, surplus_price, negligible = is_economic ?
        _prices(network, condition) :
        (1.0, 1.0, SURPLUS_OVER_SHED, near_balance(tolerance) / 10)
    reach = 2 * sum(abs, load)
    variables = sizehint!(Variable[], unit_count(network) + length(load))
    sheddable = max.(load - network.firm_load, 0.0)
    forced_in, forced_out = max.(sheddable - load, 0.0), max.(load - sheddable, 0.0)
    for unit in 1:unit_count(network)
        bus, source = network.unit_bus[unit], network.unit_source[unit]
        gain = network.unit_gain[unit]
        low, high = unit_range(network, unit, condition, state)
        linear = is_economic * network.cost_linear[unit] / scale
        quadratic = is_economic * network.cost_quadratic[unit] / scale
        push!(variables, Variable(bus, source, gain, low, high, linear, quadratic))
        reach += 2 * (source == 0 ? max(-low, 0.0) : max(-low, high))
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
    limits = flow_range(network, state)
    return Program(
        variables,
        units,
        sheds,
        surpluses,
        load,
        limits...,
        is_economic,
        state <= INTACT && holds(network),
        scale,
        tolerance,
        negligible,
        reach,
    )
end

"The mismatch that is small enough for a verdict, where `tolerance` counts as no shed."
near_balance(tolerance::Float64) = smaller(tolerance, SHED_TOLERANCE) / 10

"""
The scale of the costs, and as multiples of it the prices of shed and of surplus and a
negligible cost. The scale is the mean price of the load in merit order, so a unit that never
runs plays no part in it.
"""
function _prices(network::Network, condition::Int)
    demand = max(sum(abs, network.load[:, condition]), SHED_TOLERANCE)
    size = max.(-network.unit_min[:, condition], network.unit_max[:, condition])
    marginal = abs.(network.cost_linear) .+
        2 .* network.cost_quadratic .* min.(size, demand)
    prices = filter(price -> 0 < price < Inf, [marginal; network.shed_cost])
    cheapest = isempty(prices) ? 1.0 : minimum(prices)
    cost, unserved = 0.0, demand
    for unit in sortperm(marginal)
        output = (network.unit_source[unit] == 0) *
            clamp(network.unit_max[unit, condition], 0.0, unserved)
        cost += output * min(marginal[unit], network.shed_cost)
        unserved -= output
    end
    scale, dearest = max(cost / demand, cheapest), maximum(marginal; init = cheapest)
    shed = isfinite(network.shed_cost) ? network.shed_cost : UNPRICED_SHED * dearest
    surplus = SURPLUS_OVER_SHED * max(shed, dearest)
    return scale, shed / scale, surplus / scale, NEGLIGIBLE_COST * cheapest * demand / scale
end

"`program` with the sum of the slack in `forbidden` as its only cost."
function least_use_of(program::Program, forbidden::UnitRange{Int})
    variables = map(enumerate(program.variables)) do (index, v)
        return Variable(v.bus, v.source, v.gain, v.low, v.high, index in forbidden, 0.0)
    end
    return _restated(program, variables, true, NEGLIGIBLE_SLACK)
end

"`program` with no room for the slack in `forbidden`."
function without(program::Program, forbidden::UnitRange{Int})
    variables = map(enumerate(program.variables)) do (index, v)
        return index in forbidden ? Variable(v.bus, 0, v.gain, 0.0, 0.0, 0.0, 0.0) : v
    end
    return _restated(program, variables, program.is_economic, program.negligible)
end

"`program` with no room for flow in the corridors that are flagged."
function without_flow(program::Program, is_closed::Vector{Bool})
    (; variables, is_economic, negligible, flow_min, flow_max) = program
    low = ifelse.(is_closed, max.(flow_min, 0.0), flow_min)
    high = ifelse.(is_closed, min.(flow_max, 0.0), flow_max)
    return _restated(program, variables, is_economic, negligible, low, high)
end

function _restated(
    program::Program,
    variables::Vector{Variable},
    is_economic::Bool,
    negligible::Float64,
    flow_min::Vector{Float64} = program.flow_min,
    flow_max::Vector{Float64} = program.flow_max,
)
    (; units, sheds, surpluses, load, scale, tolerance, reach) = program
    return Program(
        variables,
        units,
        sheds,
        surpluses,
        load,
        flow_min,
        flow_max,
        is_economic,
        program.holds,
        scale,
        tolerance,
        negligible,
        reach,
    )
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

"A limit that binds after a held outage: what more flow would save, and the room it has left."
struct HeldPrice
    outage::Int
    corridor::Int
    price::Float64
    room::Float64
end

"""
An iterate of a [`Program`](@ref), which also starts the next solve of it. A side is 1 where
the upper limit binds, -1 where the lower does, and otherwise 0.
"""
mutable struct Point
    const value::Vector{Float64}
    const flow::Vector{Float64}
    const angle::Vector{Float64}
    const price::Vector{Float64} # in the program's scale
    const congestion::Vector{
        Float64,
    } # by corridor: what more flow in each circuit would save
    const value_side::Vector{Int8}
    const flow_side::Vector{Int8}
    const held::Vector{HeldPrice}
    is_warm::Bool
end

function Point(program::Program)
    variables, corridors = length(program.variables), length(program.flow_min)
    point = Point(
        zeros(variables),
        zeros(corridors),
        zero(program.load),
        zero(program.load),
        zeros(corridors),
        zeros(Int8, variables),
        zeros(Int8, corridors),
        HeldPrice[],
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
    empty!(point.held)
    point.is_warm = false
    return point
end

"Make a point of another condition's program a start for this one."
function carry_over!(point::Point, program::Program)
    if length(point.value) != length(program.variables)
        resize!(point.value, length(program.variables))[slacks(program)] .= 0.0
        resize!(point.value_side, length(program.variables))[slacks(program)] .= -1
    end
    for (index, (; low, high)) in enumerate(program.variables)
        side, value = point.value_side[index], clamp(point.value[index], low, high)
        # A least-shed dispatch has no reason to follow a limit that moves.
        follows = side != 0 && (program.is_economic || !(index in program.units))
        point.value[index] = follows ? (side > 0 ? high : low) : value
    end
    return point
end

"A start for `program` that is a copy of `point`, within its bounds."
function Point(program::Program, point::Point)
    (; flow, angle, price, congestion, value_side, flow_side, held) = point
    value = map((v, value) -> clamp(value, v.low, v.high), program.variables, point.value)
    return Point(
        value,
        map(copy, (flow, angle, price, congestion, value_side, flow_side, held))...,
        point.is_warm,
    )
end

"Total shed and surplus."
violation(program::Program, point::Point) = sum(view(point.value, slacks(program)))

"Whether `point` is a least-shed dispatch that nothing can better."
function sheds_nothing(program::Program, point::Point)
    return !program.is_economic && violation(program, point) <= NEGLIGIBLE_SLACK
end

function objective(program::Program, point::Point)
    total = 0.0
    for (variable, value) in zip(program.variables, point.value)
        total += (variable.linear + variable.quadratic * value) * value
    end
    return total
end
