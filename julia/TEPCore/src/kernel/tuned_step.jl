const MOST_FREE_VARIABLES = 1500 # beyond this a sparse solver is the quicker

"""
The workspace of the tuned path. Each step is a quadratic program in PTDF form, over the
changes of the `free` variables, that holds only the flow limits of the `watched` corridors
and those in `held`.

Its objective is the program's, plus `weight * (flow - aim)^2 / 2` by corridor, plus
`proximal * change^2 / 2` by variable. That last term makes linear costs strictly convex, and
vanishes as the steps do.
"""
struct TunedPath
    grid::Grid
    problem::Quadratic
    simplex::Simplex
    is_lossy::Bool
    free::Vector{Int}
    watched::Vector{Int}
    is_watched::Vector{Bool}
    held::HeldLimits
    steered::Vector{Int}     # the references of the islands that hold a free variable
    is_steered::Vector{Bool} # by island
    around::Vector{Float64}  # the flows at which the losses are linearised
    moved::Vector{Float64}   # how the flows changed in the last step
    weight::Vector{Float64}
    aim::Vector{Float64}
    proximal::Vector{Float64}           # by free variable
    merits::Vector{Tuple{Float64, Int}} # of the variables that may be freed
    pull::Vector{Float64}               # by bus
    angles::Vector{Pack}
    pulls::Vector{Pack}
end

function TunedPath(network::Network)
    buses, corridors = bus_count(network), corridor_count(network)
    return TunedPath(
        Grid(network),
        Quadratic(),
        Simplex(network),
        is_lossy(network),
        Int[],
        Int[],
        fill(false, corridors),
        HeldLimits(network),
        Int[],
        fill(false, buses),
        zeros(corridors),
        zeros(corridors),
        zeros(corridors),
        zeros(corridors),
        Float64[],
        Tuple{Float64, Int}[],
        zeros(buses),
        zeros(Pack, buses),
        zeros(Pack, buses),
    )
end

"Set the point's angles and flows to those that its values give on the linearised grid."
function power_flow!(point::Point, grid::Grid, program::Program)
    (; angle, flow) = point
    @inbounds for bus in eachindex(angle)
        angle[bus] = grid.offset[bus] - program.load[bus]
    end
    @inbounds for index in eachindex(program.variables)
        inject!(angle, program.variables[index], point.value[index])
    end
    solve!(grid.factor, angle)
    @inbounds for k in eachindex(flow)
        flow[k] = ifelse(
            grid.circuits[k] > 0,
            across(grid, angle, k) + grid.shift_flow[k],
            0.0,
        )
    end
    return point
end

"""
Take one step from `point`, whose flows must be current, and if it is `SOLVED` move there.
Unless `is_weighted`, the weights are ignored and the Hessian is diagonal.
"""
function step!(path::TunedPath, program::Program, point::Point, is_weighted::Bool)
    (; problem, free, steered, watched) = path
    length(free) > MOST_FREE_VARIABLES && return FAILED
    _find_steered!(path, program, point) || return INFEASIBLE
    rows = length(steered) + length(watched) + length(path.held.limits)
    reshape!(problem, length(free), length(steered), rows)
    _set_limits!(path, program, point)
    _set_sensitivities!(path, program, is_weighted)
    _set_objective!(path, program, point, is_weighted)
    outcome = solve!(problem)
    if outcome == SOLVED
        _move!(point, path, program)
        _set_prices!(point, path, is_weighted)
    end
    return outcome
end

"List the islands that a step can balance; return `false` if another one is out of balance."
function _find_steered!(path::TunedPath, program::Program, point::Point)
    (; island, references) = path.grid.topology
    fill!(view(path.is_steered, eachindex(references)), false)
    @inbounds for index in path.free
        (; bus, source) = program.variables[index]
        path.is_steered[island[bus]] = true
        if source != 0
            path.is_steered[island[source]] = true
        end
    end
    empty!(path.steered)
    for (is_steered, reference) in zip(path.is_steered, references)
        if is_steered
            push!(path.steered, reference)
        elseif abs(point.angle[reference]) > QUADRATIC_RESIDUAL
            return false
        end
    end
    return true
end

function _set_limits!(path::TunedPath, program::Program, point::Point)
    (; low, high, side) = path.problem
    row = 0
    @inbounds for index in path.free
        variable, value = program.variables[index], point.value[index]
        row += 1
        low[row], high[row] = variable.low - value, variable.high - value
        side[row] = point.value_side[index]
    end
    @inbounds for reference in path.steered
        row += 1
        low[row] = high[row] = -point.angle[reference]
    end
    @inbounds for k in path.watched
        row += 1
        low[row], high[row] = _room(program.flow_min[k], program.flow_max[k], point.flow[k])
        side[row] = point.flow_side[k]
    end
    for (limit, limit_side) in zip(path.held.limits, path.held.sides)
        row += 1
        flow = level(path.held, limit, point.flow)
        low[row], high[row] = _room(limit.low, limit.high, flow)
        side[row] = limit_side
    end
    return
end

"How far a flow may fall and rise."
@inline function _room(low::Float64, high::Float64, flow::Float64)
    # DAQP would take equal limits for an equality, and refuse one that others imply.
    margin = (low == high) * FEASIBILITY / 100
    return larger(low - flow, -NO_LIMIT) - margin, smaller(high - flow, NO_LIMIT) + margin
end

# The rows and the weights' part of the Hessian, `WIDTH` columns at a time.
function _set_sensitivities!(path::TunedPath, program::Program, is_weighted::Bool)
    (; grid, free, steered, watched, angles, pulls) = path
    (; size, matrix, hessian) = path.problem
    is_weighted || fill!(view(hessian, 1:(size * size)), 0.0)
    @inbounds for start in 0:WIDTH:(size - 1)
        width = min(WIDTH, size - start)
        fill!(angles, zero(Pack))
        for slot in 1:width
            inject!(angles, program.variables[free[start + slot]], only_slot(slot, 1.0))
        end
        solve!(grid.factor, angles)
        for (row, reference) in enumerate(steered)
            _store!(matrix, (row - 1) * size + start, angles[reference], width)
        end
        for (row, k) in enumerate(watched)
            place = (length(steered) + row - 1) * size + start
            _store!(matrix, place, across(grid, angles, k), width)
        end
        for (row, limit) in enumerate(path.held.limits)
            entries = zero(Pack)
            for (k, factor) in terms(path.held, limit)
                entries += factor * across(grid, angles, k)
            end
            place = (length(steered) + length(watched) + row - 1) * size + start
            _store!(matrix, place, entries, width)
        end
        is_weighted || continue
        fill!(pulls, zero(Pack))
        for k in eachindex(path.weight)
            spread!(pulls, grid, k, path.weight[k] * across(grid, angles, k))
        end
        solve!(grid.factor, pulls; transposed = true)
        for (row, index) in enumerate(free)
            entries = earning(program.variables[index], pulls)
            _store!(hessian, (row - 1) * size + start, entries, width)
        end
    end
    return
end

@inline function _store!(buffer::Vector{Float64}, place::Int, values::Pack, width::Int)
    for slot in 1:WIDTH
        if slot <= width
            @inbounds buffer[place + slot] = values[slot]
        end
    end
    return
end

function _set_objective!(path::TunedPath, program::Program, point::Point, is_weighted::Bool)
    (; size, hessian, gradient) = path.problem
    pull = _weights_pull!(path, point, is_weighted)
    is_weighted && solve!(path.grid.factor, pull; transposed = true)
    @inbounds for (column, index) in enumerate(path.free)
        variable = program.variables[index]
        hessian[(column - 1) * size + column] += 2 * variable.quadratic +
            path.proximal[column]
        gradient[column] = marginal_cost(variable, point.value[index]) +
            earning(variable, pull)
    end
    return
end

"The derivative of the weighted terms by each angle, in the workspace's own vector."
function _weights_pull!(path::TunedPath, point::Point, is_weighted::Bool)
    pull = fill!(path.pull, 0.0)
    if is_weighted
        @inbounds for k in eachindex(path.weight)
            spread!(pull, path.grid, k, path.weight[k] * (point.flow[k] - path.aim[k]))
        end
    end
    return pull
end

function _move!(point::Point, path::TunedPath, program::Program)
    (; size, equalities, value, dual) = path.problem
    @inbounds for (column, index) in enumerate(path.free)
        (; low, high) = program.variables[index]
        side = point.value_side[index] = _side(dual[column])
        point.value[index] = side == 0 ?
            point.value[index] + value[column] :
            side > 0 ? high : low
    end
    @inbounds for (row, k) in enumerate(path.watched)
        point.flow_side[k] = _side(dual[size + equalities + row])
    end
    return power_flow!(point, path.grid, program)
end

_side(dual::Float64) = Int8(dual > 0) - Int8(dual < 0)

function _set_prices!(point::Point, path::TunedPath, is_weighted::Bool)
    (; size, equalities, dual) = path.problem
    pull = _weights_pull!(path, point, is_weighted)
    @inbounds for (row, reference) in enumerate(path.steered)
        pull[reference] += dual[size + row]
    end
    fill!(point.congestion, 0.0)
    @inbounds for (row, k) in enumerate(path.watched)
        point.congestion[k] = dual[size + equalities + row]
        spread!(pull, path.grid, k, point.congestion[k])
    end
    empty!(point.held)
    for (row, limit) in enumerate(path.held.limits)
        price = dual[size + equalities + length(path.watched) + row]
        path.held.sides[row] = _side(price)
        iszero(price) && continue
        push!(point.held, HeldPrice(path.held, limit, point.flow, price))
        spread!(pull, path.grid, path.held, limit, price)
    end
    solve!(path.grid.factor, pull; transposed = true)
    @inbounds for bus in eachindex(pull)
        point.price[bus] = -pull[bus]
    end
    return
end
