const UNDECIDED = -1.0
const MOST_LOSS_ROUNDS = 12
const PLAIN_OVERLOAD = 0.02 # more than further rounds on the losses are likely to remove

"""
The N-1 screen. A state passes only on a dispatch that is shown to serve all load within the
limits, so the screen is safe with losses too.

Each state keeps the last dispatch that made it secure. The screen rebalances those dispatches
for the circuits at hand, and finds their flows after the outage with line outage distribution
factors (LODFs), iterating on the losses until the buses balance. Each slot of a
[`Pack`](@ref) is one state.
"""
struct Screen
    grid::Grid
    is_lossy::Bool
    held::Union{Nothing, HeldOutages}
    flow::Vector{Float64}   # by corridor, of the intact network
    available::Vector{Pack} # by unit: the share of its range that is not lost
    spare::Vector{Pack}     # by unit: how far it can rise
    running::Vector{Pack}   # by unit: how far it can fall
    most_up::Vector{Pack}   # by island
    most_down::Vector{Pack}
    excess::Vector{Pack}
    net::Vector{Pack}   # by bus: the kept dispatch's injection less the load
    drawn::Vector{Pack} # by bus: its share of the losses
    before::Vector{Pack}
    angle::Vector{Pack}
    transfer::Vector{Pack}  # by bus: the angles of a unit sent along the lost circuit
    remaining::Vector{Pack} # by corridor: circuits in service
end

function Screen(network::Network, held::Union{Nothing, HeldOutages})
    by_unit = ntuple(_ -> zeros(Pack, unit_count(network)), Val(3))
    by_bus = ntuple(_ -> zeros(Pack, bus_count(network)), Val(8))
    remaining = zeros(Pack, corridor_count(network))
    grid, flow = Grid(network), zeros(corridor_count(network))
    return Screen(grid, is_lossy(network), held, flow, by_unit..., by_bus..., remaining)
end

"Prepare to screen `circuits` less those `state` loses; `false` if its reactances cancel."
function prepare!(screen::Screen, circuits::AbstractVector{<:Integer}, state::Int)
    return linearize!(connect!(screen.grid, circuits, state), nothing)
end

"""
How far each of `states` is from passing: 0 if it passes, and `UNDECIDED` if no LODF describes
its outage. `kept` is units by `state + 1`, and each state is tried on the dispatch of its
entry in `sources`. With `is_out`, the screen was prepared with the outage, which must be the
same in every slot, and no LODF is used.
"""
function overloads!(
    screen::Screen,
    condition::Int,
    states::NTuple{WIDTH, Int},
    kept::Matrix{Float64},
    is_out::Bool,
    sources::NTuple{WIDTH, Int} = states,
)
    corridors = length(screen.remaining)
    outages = map(state -> is_out || state > corridors ? INTACT : state, states)
    amplifier = _set_outages!(screen, outages)
    _set_dispatches!(screen, condition, states, kept, sources)
    fill!(screen.drawn, zero(Pack))
    balance = near_balance(screen.grid.network.shed_tolerance[condition])
    overload = unbalanced = mismatch = zero(Pack)
    for _ in 1:MOST_LOSS_ROUNDS
        unbalanced = _rebalance!(screen)
        overload = _flow!(screen, states, outages, amplifier)
        screen.is_lossy || break
        mismatch = _loss_mismatch(screen)
        _is_decided(overload, mismatch, balance) && break
    end
    overload = larger(overload, _held_overload(screen, states, overload))
    return _distances(overload, unbalanced + mismatch, amplifier, balance)
end

"In the intact network's slot, if it passes otherwise, its largest overload in a held outage."
function _held_overload(screen::Screen, states::NTuple{WIDTH, Int}, overload::Pack)
    (; grid, held, flow) = screen
    isnothing(held) && return zero(Pack)
    slot = findfirst(==(INTACT), states)
    (isnothing(slot) || overload[slot] > FEASIBILITY) && return zero(Pack)
    for k in eachindex(flow)
        flow[k] = (grid.circuits[k] > 0) * _own_flow(grid, screen.angle, k, slot)
    end
    return only_slot(slot, largest_overload(connect!(held, grid.circuits), flow))
end

function _is_decided(overload::Pack, mismatch::Pack, balance::Float64)
    return all(1:WIDTH) do slot
        return mismatch[slot] < balance / 2 ||
            overload[slot] > PLAIN_OVERLOAD + mismatch[slot]
    end
end

function _distances(overload::Pack, imbalance::Pack, amplifier::Pack, balance::Float64)
    return pack() do slot
        amplifier[slot] == 0 && return UNDECIDED
        overload[slot] <= FEASIBILITY && imbalance[slot] < balance && return 0.0
        return larger(overload[slot] + imbalance[slot], FEASIBILITY)
    end
end

"Find each outage's transfer, and return `1 / (1 - PTDF)` of its own circuit, or 0 if none."
function _set_outages!(screen::Screen, outages::NTuple{WIDTH, Int})
    (; grid, transfer, remaining) = screen
    fill!(transfer, zero(Pack))
    @inbounds for k in eachindex(remaining)
        remaining[k] = Pack(Float64(grid.circuits[k]))
    end
    for (slot, k) in enumerate(outages)
        k == INTACT && continue
        transfer[grid.network.from_bus[k]] += only_slot(slot, 1.0)
        transfer[grid.network.to_bus[k]] -= only_slot(slot, 1.0)
        remaining[k] -= only_slot(slot, 1.0)
    end
    solve!(grid.factor, transfer)
    return pack() do slot
        k = outages[slot]
        k == INTACT && return 1.0
        is_bridge(grid.topology, grid.circuits, k) && return 0.0
        denominator = 1 - across(grid, transfer, k)[slot]
        return abs(denominator) >= LEAST_DENOMINATOR ? 1 / denominator : 0.0
    end
end

function _set_dispatches!(
    screen::Screen,
    condition::Int,
    states::NTuple{WIDTH, Int},
    kept::Matrix{Float64},
    sources::NTuple{WIDTH, Int},
)
    (; grid, net, available, spare, running, most_up, most_down) = screen
    (; network, topology) = grid
    is_intact = pack(slot -> Float64(states[slot] == INTACT))
    fill!(available, Pack(1.0))
    for (slot, state) in enumerate(states), (unit, share) in added_outage(
            network,
            state,
        ).units
        available[unit] -= only_slot(slot, share)
    end
    @inbounds for bus in eachindex(net)
        net[bus] = Pack(-network.load[bus, condition])
    end
    @inbounds for island in eachindex(topology.references)
        most_up[island] = most_down[island] = Pack(floatmin())
    end
    @inbounds for unit in eachindex(spare)
        least, most = unit_range(network, unit, condition, INTACT)
        least_after, most_after = range_after_outage(network, unit, condition)
        low = is_intact * least + (available[unit] - is_intact) * least_after
        high = is_intact * most + (available[unit] - is_intact) * most_after
        last_output = pack(slot -> @inbounds kept[unit, sources[slot] + 1])
        output = smaller(larger(last_output, low), high)
        bus, source = network.unit_bus[unit], network.unit_source[unit]
        gain = network.unit_gain[unit]
        net[bus] += gain * output
        if source != 0
            net[source] -= output
        end
        share = source == 0 && gain > 0 ? gain : 0.0 # a link keeps its setting
        spare[unit], running[unit] = share * (high - output), share * (output - low)
        most_up[topology.island[bus]] += spare[unit]
        most_down[topology.island[bus]] += running[unit]
    end
    return
end

"""
Move the generators in proportion to their room until each island balances, leaving the
injections in `screen.angle`. Return the imbalance that they could not remove.
"""
function _rebalance!(screen::Screen)
    (; grid, excess, most_up, most_down) = screen
    (; island, references) = grid.topology
    injection, unbalanced = screen.angle, zero(Pack)
    @inbounds for part in eachindex(references)
        excess[part] = zero(Pack)
    end
    @inbounds for bus in eachindex(injection)
        power = screen.net[bus] - screen.drawn[bus]
        excess[island[bus]] += power
        injection[bus] = power + grid.offset[bus]
    end
    @inbounds for part in eachindex(references)
        up = smaller(larger(0.0 - excess[part], 0.0), most_up[part])
        down = smaller(larger(excess[part], 0.0), most_down[part])
        unbalanced += abs(excess[part] + up - down)
        excess[part] = up / most_up[part] - down / most_down[part] # now a share of the room
    end
    @inbounds for (unit, bus) in enumerate(grid.network.unit_bus)
        share = excess[island[bus]]
        injection[bus] += larger(share, 0.0) * screen.spare[unit] +
            smaller(share, 0.0) * screen.running[unit]
    end
    return unbalanced
end

"Find the flows after each outage and the losses they draw; return the largest overload."
function _flow!(
    screen::Screen,
    states::NTuple{WIDTH, Int},
    outages::NTuple{WIDTH, Int},
    amplifier::Pack,
)
    (; grid, angle, drawn, remaining) = screen
    network = grid.network
    solve!(grid.factor, angle)
    lost = amplifier * pack(slot -> _own_flow(grid, angle, outages[slot], slot))
    @inbounds for bus in eachindex(angle)
        angle[bus] += lost * screen.transfer[bus]
        screen.before[bus], drawn[bus] = drawn[bus], zero(Pack)
    end
    normal = emergency = zero(Pack)
    has_intact = INTACT in states
    @inbounds for k in eachindex(remaining)
        grid.circuits[k] == 0 && continue
        flow = across(grid, angle, k) + grid.shift_flow[k]
        cap = NO_LIMIT * remaining[k] # a corridor left with no circuit has no overload
        beyond = larger(flow - network.emergency_max[k], network.emergency_min[k] - flow)
        emergency = larger(emergency, smaller(cap, beyond))
        if has_intact
            beyond = larger(flow - network.flow_max[k], network.flow_min[k] - flow)
            normal = larger(normal, beyond)
        end
        if screen.is_lossy
            half_loss = smaller(network.loss[k] / 2 * remaining[k] * flow * flow, 1.0e6)
            drawn[network.from_bus[k]] += half_loss
            drawn[network.to_bus[k]] += half_loss
        end
    end
    return _by_state(states, normal, emergency)
end

@inline function _own_flow(grid::Grid, angle::Vector{Pack}, k::Int, slot::Int)
    k == INTACT && return 0.0
    from, to = grid.network.from_bus[k], grid.network.to_bus[k]
    return grid.susceptance[k] * (angle[from][slot] - angle[to][slot]) + grid.shift_flow[k]
end

@inline function _by_state(states::NTuple{WIDTH, Int}, intact::Pack, outage::Pack)
    return pack(slot -> ifelse(states[slot] == INTACT, intact[slot], outage[slot]))
end

function _loss_mismatch(screen::Screen)
    mismatch = zero(Pack)
    @inbounds for bus in eachindex(screen.drawn)
        mismatch += abs(screen.drawn[bus] - screen.before[bus])
    end
    return mismatch
end
