"Shed or surplus below this (0.001 MW) counts as none."
const SHED_TOLERANCE = 1.0e-5

"State: the least-cost dispatch of the intact network."
const ECONOMIC = -1

"""
State: the least-shed dispatch of the intact network.

A positive state is the least-shed dispatch after an outage: emergency limits apply, and units
may run down to zero. State `k` is the loss of one circuit of corridor `k`, and the states
after the last corridor's are the network's `added_outages`.

`ECONOMIC` and `INTACT` also fit each preventive outage, which is then said to be held: while
every bus sends into the corridors what it did, the lossless flows of the remaining circuits
keep their emergency limits. So an outage that splits an island must find each part in balance.
"""
const INTACT = 0

"""
    Outage(; circuits = [], units = [], is_preventive = false)

Things that fail together. `circuits` holds `corridor => count`, of which a corridor loses as
many as it has, and `units` holds `unit => share` of its range. None may be in it twice.
A preventive outage allows no redispatch, and loses no unit.
"""
Base.@kwdef struct Outage
    circuits::Vector{Pair{Int, Int}} = Pair{Int, Int}[]
    units::Vector{Pair{Int, Float64}} = Pair{Int, Float64}[]
    is_preventive::Bool = false
end

"""
    Network(; from_bus, to_bus, reactance, load, unit_bus, unit_max, kwargs...)

Corridors, units, and the operating conditions (years and load blocks) that they meet. How
many circuits each corridor holds is not part of it: every question takes `circuits`.

A number in place of a vector, or a vector in place of a matrix, is repeated.

# By corridor, for one circuit

  - `from_bus`, `to_bus`
  - `reactance`: tap included; negative for a series capacitor, never zero
  - `shift = 0`: the flow is `(angle[from_bus] - angle[to_bus] - shift) / reactance`
  - `loss = 0`: the circuit loses `loss * flow^2`, half at each end
  - `flow_max = Inf`, `flow_min = -flow_max`
  - `emergency_max = flow_max`, `emergency_min`: the limits after an outage
  - `exempt = 0`: a corridor is on the outage list while it has more circuits than this

# By unit

  - `unit_bus`: receives `unit_gain * output`, where `unit_gain = 1`
  - `unit_source = 0`: for a DC link, the bus that gives the output
  - `cost_linear = 0`, `cost_quadratic = 0`

# By bus

  - `firm_load = 0`: the part of `load`, such as a shunt, that is never shed

# By condition

  - `load`: buses by conditions; what exceeds `firm_load` can be shed
  - `unit_min = 0`, `unit_max`: units by conditions
  - `shed_tolerance = SHED_TOLERANCE`: less shed and surplus is still secure

`added_outages = []` holds each [`Outage`](@ref) beyond those of one circuit. It is on the
outage list while it takes anything out of service.

`is_preventive = false` says whether the loss of one circuit allows no redispatch: see
[`INTACT`](@ref).

`shed_cost = Inf` is the price of shed. Where it is infinite, only load that cannot be
served is shed, and it is left out of the cost.
"""
struct Network
    from_bus::Vector{Int}
    to_bus::Vector{Int}
    reactance::Vector{Float64}
    shift::Vector{Float64}
    loss::Vector{Float64}
    flow_min::Vector{Float64}
    flow_max::Vector{Float64}
    emergency_min::Vector{Float64}
    emergency_max::Vector{Float64}
    exempt::Vector{Int}
    unit_bus::Vector{Int}
    unit_source::Vector{Int}
    unit_gain::Vector{Float64}
    cost_linear::Vector{Float64}
    cost_quadratic::Vector{Float64}
    shed_cost::Float64
    load::Matrix{Float64}
    unit_min::Matrix{Float64}
    unit_max::Matrix{Float64}
    firm_load::Vector{Float64}
    shed_tolerance::Vector{Float64}
    added_outages::Vector{Outage}
    is_preventive::Bool
end

function Network(;
    from_bus::AbstractVector,
    to_bus::AbstractVector,
    reactance,
    load::AbstractVecOrMat,
    unit_bus::AbstractVector,
    unit_max,
    shift = 0.0,
    loss = 0.0,
    flow_max = Inf,
    flow_min = -flow_max,
    emergency_max = nothing,
    emergency_min = isnothing(emergency_max) ? flow_min : -emergency_max,
    exempt = 0,
    unit_source = 0,
    unit_gain = 1.0,
    cost_linear = 0.0,
    cost_quadratic = 0.0,
    shed_cost::Real = Inf,
    unit_min = 0.0,
    firm_load = 0.0,
    shed_tolerance = SHED_TOLERANCE,
    added_outages = Outage[],
    is_preventive::Bool = false,
)
    corridors, units, conditions = length(from_bus), length(unit_bus), size(load, 2)
    network = Network(
        filled(Int, :from_bus, from_bus, corridors),
        filled(Int, :to_bus, to_bus, corridors),
        filled(Float64, :reactance, reactance, corridors),
        filled(Float64, :shift, shift, corridors),
        filled(Float64, :loss, loss, corridors),
        filled(Float64, :flow_min, flow_min, corridors),
        filled(Float64, :flow_max, flow_max, corridors),
        filled(Float64, :emergency_min, emergency_min, corridors),
        filled(Float64, :emergency_max, something(emergency_max, flow_max), corridors),
        filled(Int, :exempt, exempt, corridors),
        filled(Int, :unit_bus, unit_bus, units),
        filled(Int, :unit_source, unit_source, units),
        filled(Float64, :unit_gain, unit_gain, units),
        filled(Float64, :cost_linear, cost_linear, units),
        filled(Float64, :cost_quadratic, cost_quadratic, units),
        shed_cost,
        filled(Float64, :load, load, size(load, 1), conditions),
        filled(Float64, :unit_min, unit_min, units, conditions),
        filled(Float64, :unit_max, unit_max, units, conditions),
        filled(Float64, :firm_load, firm_load, size(load, 1)),
        filled(Float64, :shed_tolerance, shed_tolerance, conditions),
        collect(Outage, added_outages),
        is_preventive,
    )
    _validate(network)
    return network
end

function filled(::Type{T}, name::Symbol, values, dimensions::Int...) where {T}
    fits = size(values) in ((), dimensions[1:1], dimensions)
    require(fits, "$name has size $(size(values)), not $dimensions")
    return Array{T}(undef, dimensions) .= values
end

require(holds::Bool, message::String) = holds || throw(ArgumentError(message))

function _validate(network::Network)
    buses = 1:bus_count(network)
    for name in (:from_bus, :to_bus, :unit_bus)
        require(all(in(buses), getfield(network, name)), "$name must lie in $buses")
    end
    for name in (:reactance, :shift, :unit_gain, :cost_linear, :load, :unit_min, :unit_max)
        require(all(isfinite, getfield(network, name)), "$name must be finite")
    end
    for name in (:loss, :cost_quadratic, :exempt)
        valid = all(value -> 0 <= value < Inf, getfield(network, name))
        require(valid, "$name must be finite and not negative")
    end
    for name in (:flow_min, :flow_max, :emergency_min, :emergency_max)
        require(!any(isnan, getfield(network, name)), "$name must not be NaN")
    end
    require(all(in(0:last(buses)), network.unit_source), "unit_source must be 0 or a bus")
    require(!any(iszero, network.reactance), "reactance must not be zero")
    require(all(network.from_bus .!= network.to_bus), "a corridor must join two buses")
    require(all(network.unit_min .<= network.unit_max), "unit_min exceeds unit_max")
    require(network.shed_cost >= 0, "shed_cost must not be negative")
    require(all(isfinite, network.firm_load), "firm_load must be finite")
    require(all(>(0), network.shed_tolerance), "shed_tolerance must be positive")
    for (; circuits, units, is_preventive) in network.added_outages
        require(!is_preventive || isempty(units), "a preventive outage cannot lose a unit")
        _validate_lost("corridor", circuits, corridor_count(network), Inf)
        _validate_lost("unit", units, unit_count(network), 1.0)
    end
    return
end

function _validate_lost(kind::String, lost::Vector{<:Pair}, count::Int, most::Float64)
    fits((place, amount)) = place in 1:count && 0 <= amount <= most
    require(
        all(fits, lost),
        "an outage must lose between 0 and $most of a $kind in 1:$count",
    )
    require(allunique(first.(lost)), "an outage has a $kind twice")
    return
end

bus_count(network::Network) = size(network.load, 1)
condition_count(network::Network) = size(network.load, 2)
corridor_count(network::Network) = length(network.from_bus)
outage_count(network::Network) = corridor_count(network) + length(network.added_outages)
unit_count(network::Network) = length(network.unit_bus)
is_lossy(network::Network) = any(!iszero, network.loss)

function Base.show(io::IO, network::Network)
    print(io, "Network with ", bus_count(network), " buses, ", corridor_count(network))
    print(io, " corridors, ", unit_count(network), " units and ")
    return print(io, condition_count(network), " conditions")
end

const _NOTHING_LOST = Outage()

"The added outage that a state stands for, or else an empty one."
@inline function added_outage(network::Network, state::Int)
    index = state - corridor_count(network)
    return index > 0 ? network.added_outages[index] : _NOTHING_LOST
end

"Take from `circuits` those that a state loses."
function take_out!(circuits::Vector{Int}, network::Network, state::Int)
    if INTACT < state <= length(circuits)
        circuits[state] -= 1
    end
    for (corridor, count) in added_outage(network, state).circuits
        circuits[corridor] = max(circuits[corridor] - count, 0)
    end
    return circuits
end

"Whether any outage allows no redispatch."
function holds(network::Network)
    return network.is_preventive || any(each -> each.is_preventive, network.added_outages)
end

"Whether a network with these circuits has to survive a state, by redispatch."
function is_listed(network::Network, circuits::Vector{Int}, state::Int)
    state == INTACT && return true
    return !_is_preventive(network, state) && _can_fail(network, circuits, state)
end

"Whether it has to survive an outage with its dispatch unchanged."
function is_held(network::Network, circuits::Vector{Int}, outage::Int)
    return _is_preventive(network, outage) && _can_fail(network, circuits, outage)
end

function _is_preventive(network::Network, outage::Int)
    outage <= corridor_count(network) && return network.is_preventive
    return added_outage(network, outage).is_preventive
end

function _can_fail(network::Network, circuits::Vector{Int}, state::Int)
    state <= length(circuits) && return circuits[state] > network.exempt[state]
    outage = added_outage(network, state)
    return !isempty(outage.units) || any(lost -> circuits[first(lost)] > 0, outage.circuits)
end

"The least and most output of a unit that is not lost. One that must consume still must."
@inline function range_after_outage(network::Network, unit::Int, condition::Int)
    low, high = network.unit_min[unit, condition], network.unit_max[unit, condition]
    return smaller(low, 0.0), network.unit_source[unit] == 0 ? high : larger(high, 0.0)
end

"The least and most output of a unit in a state."
@inline function unit_range(network::Network, unit::Int, condition::Int, state::Int)
    low, high = network.unit_min[unit, condition], network.unit_max[unit, condition]
    state > INTACT || return low, high
    low, high = range_after_outage(network, unit, condition)
    for (lost, share) in added_outage(network, state).units
        lost == unit && return (1 - share) * low, (1 - share) * high
    end
    return low, high
end

"The least and most flow of each corridor in a state."
function flow_range(network::Network, state::Int)
    if state > INTACT
        return network.emergency_min, network.emergency_max
    end
    return network.flow_min, network.flow_max
end

"Throw an `ArgumentError` unless the network can be asked this question."
function validate_request(
    network::Network,
    circuits::AbstractVector{<:Integer},
    condition::Int = 1,
    state::Int = INTACT,
)
    if length(circuits) != corridor_count(network) || any(<(0), circuits)
        throw(ArgumentError("circuits must hold a count for each corridor"))
    elseif !(1 <= condition <= condition_count(network))
        throw(ArgumentError("the network has no such condition"))
    elseif !(ECONOMIC <= state <= outage_count(network))
        throw(ArgumentError("a state is ECONOMIC, INTACT or an outage"))
    elseif INTACT < state <= length(circuits) && circuits[state] == 0
        throw(ArgumentError("a corridor with no circuit in service cannot lose one"))
    end
    return
end
