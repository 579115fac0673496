"Shed or surplus below this (0.001 MW) counts as none."
const SHED_TOLERANCE = 1.0e-5

"State: the least-cost dispatch of the intact network."
const ECONOMIC = -1

"""
State: the least-shed dispatch of the intact network.

A positive state is the least-shed dispatch after that corridor loses one circuit: emergency
limits apply, and each unit's range is widened to include zero.
"""
const INTACT = 0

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

# By condition

  - `load`: buses by conditions; the positive part can be shed
  - `unit_min = 0`, `unit_max`: units by conditions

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
)
    corridors, units, conditions = length(from_bus), length(unit_bus), size(load, 2)
    network = Network(
        _filled(Int, :from_bus, from_bus, corridors),
        _filled(Int, :to_bus, to_bus, corridors),
        _filled(Float64, :reactance, reactance, corridors),
        _filled(Float64, :shift, shift, corridors),
        _filled(Float64, :loss, loss, corridors),
        _filled(Float64, :flow_min, flow_min, corridors),
        _filled(Float64, :flow_max, flow_max, corridors),
        _filled(Float64, :emergency_min, emergency_min, corridors),
        _filled(Float64, :emergency_max, something(emergency_max, flow_max), corridors),
        _filled(Int, :exempt, exempt, corridors),
        _filled(Int, :unit_bus, unit_bus, units),
        _filled(Int, :unit_source, unit_source, units),
        _filled(Float64, :unit_gain, unit_gain, units),
        _filled(Float64, :cost_linear, cost_linear, units),
        _filled(Float64, :cost_quadratic, cost_quadratic, units),
        shed_cost,
        _filled(Float64, :load, load, size(load, 1), conditions),
        _filled(Float64, :unit_min, unit_min, units, conditions),
        _filled(Float64, :unit_max, unit_max, units, conditions),
    )
    _validate(network)
    return network
end

function _filled(::Type{T}, name::Symbol, values, dimensions::Int...) where {T}
    fits = size(values) in ((), dimensions[1:1], dimensions)
    _require(fits, "$name has size $(size(values)), not $dimensions")
    return Array{T}(undef, dimensions) .= values
end

_require(holds::Bool, message::String) = holds || throw(ArgumentError(message))

function _validate(network::Network)
    buses = 1:bus_count(network)
    for name in (:from_bus, :to_bus, :unit_bus)
        _require(all(in(buses), getfield(network, name)), "$name must lie in $buses")
    end
    for name in (:reactance, :shift, :unit_gain, :cost_linear, :load, :unit_min, :unit_max)
        _require(all(isfinite, getfield(network, name)), "$name must be finite")
    end
    for name in (:loss, :cost_quadratic, :exempt)
        valid = all(value -> 0 <= value < Inf, getfield(network, name))
        _require(valid, "$name must be finite and not negative")
    end
    for name in (:flow_min, :flow_max, :emergency_min, :emergency_max)
        _require(!any(isnan, getfield(network, name)), "$name must not be NaN")
    end
    _require(all(in(0:last(buses)), network.unit_source), "unit_source must be 0 or a bus")
    _require(!any(iszero, network.reactance), "reactance must not be zero")
    _require(all(network.from_bus .!= network.to_bus), "a corridor must join two buses")
    _require(all(network.unit_min .<= network.unit_max), "unit_min exceeds unit_max")
    _require(network.shed_cost >= 0, "shed_cost must not be negative")
    return
end

bus_count(network::Network) = size(network.load, 1)
condition_count(network::Network) = size(network.load, 2)
corridor_count(network::Network) = length(network.from_bus)
unit_count(network::Network) = length(network.unit_bus)
is_lossy(network::Network) = any(!iszero, network.loss)

function Base.show(io::IO, network::Network)
    print(io, "Network with ", bus_count(network), " buses, ", corridor_count(network))
    print(io, " corridors, ", unit_count(network), " units and ")
    return print(io, condition_count(network), " conditions")
end

"The least and most output of a unit in a state."
@inline function unit_range(network::Network, unit::Int, condition::Int, state::Int)
    low, high = network.unit_min[unit, condition], network.unit_max[unit, condition]
    return state > INTACT ? (min(low, 0.0), max(high, 0.0)) : (low, high)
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
    elseif !(ECONOMIC <= state <= length(circuits))
        throw(ArgumentError("a state is ECONOMIC, INTACT or a corridor"))
    elseif state > INTACT && circuits[state] == 0
        throw(ArgumentError("a corridor with no circuit in service cannot lose one"))
    end
    return
end
