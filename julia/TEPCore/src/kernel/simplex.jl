const LEAST_PIVOT = 1.0e-7
const TIED_PRICE = 1.0e-11 # a reduced cost below this is rounding
const MOST_BINDING = 250 # the basis is factorised afresh at each pivot
const MOST_PIVOTS = 300 # and some for each limit that binds: more are likely to be a cycle
const PIVOTS_A_LIMIT = 8

@enum Limited ISLAND CORRIDOR HELD_FLOW BASIC_VARIABLE

"""
A limit on one of an island's imbalance, a flow, a held limit's flow and a basic variable, with
the side on which it binds or is broken. An island has no side once it binds.
"""
struct Limit
    kind::Limited
    index::Int
    side::Int
    bound::Float64
end

"""
The workspace of a dual simplex method for lossless dispatches with linear costs, in PTDF form.

Only the `binding` limits are rows, and as many variables are `basic`. Each other variable rests
at the bound that its reduced cost asks for, or anywhere if that is zero. A pivot mends the worst
broken limit in merit order, so its work grows with the number of units and not with its cube.
"""
struct Simplex
    binding::Vector{Limit}
    basic::Vector{Int}
    # by binding limit, and one spare: its slope by each variable
    rows::Vector{Vector{Float64}}
    basis::Matrix{Float64} # the LU factors of the rows' basic columns
    swaps::Vector{Int}
    duals::Vector{Float64} # by binding limit
    weights::Vector{Float64} # likewise
    reduced::Vector{Float64} # by variable
    slopes::Vector{Float64} # likewise: of the broken limit, while those that bind still do
    offers::Vector{Tuple{Float64, Float64, Int}} # (price, -slope, variable or -row)
    by_bus::Vector{Float64}
end

function Simplex(network::Network)
    rows, basis = [Float64[] for _ in 0:MOST_BINDING], zeros(MOST_BINDING, MOST_BINDING)
    by_row = zeros(Int, MOST_BINDING), zeros(MOST_BINDING), zeros(MOST_BINDING)
    return Simplex([], [], rows, basis, by_row..., [], [], [], zeros(bus_count(network)))
end

"""
Solve `program` into `point`. The limits that bound there are tried first, and otherwise units
with no cost start from their values. Return `false` if no optimum was found, which proves
nothing.
"""
function solve!(
    simplex::Simplex,
    grid::Grid,
    held::HeldLimits,
    program::Program,
    point::Point,
)
    linearize!(grid, nothing) || return false
    watch_only!(held, program, grid.circuits, point.held)
    resize!(simplex.reduced, length(point.value))
    resize!(simplex.slopes, length(point.value))
    _resume!(simplex, grid, held, program, point) &&
        _mend_limits!(simplex, grid, held, program, point) &&
        return true
    _start!(simplex, grid, program, point)
    return _mend_limits!(simplex, grid, held, program, point)
end

function _mend_limits!(
    simplex::Simplex,
    grid::Grid,
    held::HeldLimits,
    program::Program,
    point::Point,
)
    pivots = 0
    while (pivots += 1) <= MOST_PIVOTS + PIVOTS_A_LIMIT * length(simplex.binding)
        _factorize_basis!(simplex) || return false
        _meet_binding!(simplex, grid, held, program, point)
        _find_reduced_costs!(simplex, program)
        broken, amount = _worst_broken(simplex, grid, held, program, point)
        if amount <= FEASIBILITY && watch_overloads!(held, program, point.flow)
            broken, amount = _worst_broken(simplex, grid, held, program, point)
        end
        amount <= FEASIBILITY && return _finish!(point, simplex, grid, held, program)
        length(simplex.basic) < MOST_BINDING || return false
        _find_slopes!(simplex, grid, held, program, broken)
        _pivot!(simplex, program, point, broken, amount) || return false
    end
    return false
end

"No limit binds. Free generators share each island's imbalance, which keeps their flows light."
function _start!(simplex::Simplex, grid::Grid, program::Program, point::Point)
    empty!(simplex.binding)
    empty!(simplex.basic)
    for (index, (; linear, low, high)) in enumerate(program.variables)
        value = clamp(isfinite(point.value[index]) ? point.value[index] : 0.0, low, high)
        point.value[index] = linear > 0 ? low : linear < 0 ? high : value
    end
    power_flow!(point, grid, program)
    program.is_economic && return
    (; island, references) = grid.topology
    room = fill!(simplex.by_bus, 0.0)
    for is_moving in (false, true), index in program.units
        (; bus, source, gain, low, high) = program.variables[index]
        (source == 0 && gain > 0) || continue
        imbalance = point.angle[references[island[bus]]]
        way = (imbalance > 0 ? low : high) - point.value[index]
        if !is_moving
            room[island[bus]] += gain * abs(way)
        elseif way != 0
            point.value[index] += way * smaller(abs(imbalance) / room[island[bus]], 1.0)
        end
    end
    power_flow!(point, grid, program)
    return
end

function _factorize_basis!(simplex::Simplex)
    (; basic, rows, basis, swaps) = simplex
    size = length(basic)
    @inbounds for column in 1:size, row in 1:size
        basis[row, column] = rows[row][basic[column]]
    end
    @inbounds for step in 1:size
        swap = swaps[step] = argmax(row -> abs(basis[row, step]), step:size)
        abs(basis[swap, step]) > SINGULAR_PIVOT || return false
        for column in 1:size
            basis[step, column], basis[swap, column] = basis[swap, column],
                basis[step, column]
        end
        for row in (step + 1):size
            basis[row, step] /= basis[step, step]
        end
        for column in (step + 1):size, row in (step + 1):size
            basis[row, column] -= basis[row, step] * basis[step, column]
        end
    end
    return true
end

"Overwrite `right`, which is by row, with the change of each basic variable that gives it."
function _solve_basis!(right::Vector{Float64}, simplex::Simplex)
    (; basis, swaps), size = simplex, length(simplex.basic)
    @inbounds for step in 1:size
        right[step], right[swaps[step]] = right[swaps[step]], right[step]
    end
    @inbounds for step in 1:size, row in (step + 1):size
        right[row] -= basis[row, step] * right[step]
    end
    @inbounds for step in size:-1:1
        right[step] /= basis[step, step]
        for row in 1:(step - 1)
            right[row] -= basis[row, step] * right[step]
        end
    end
    return right
end

"Take from `slopes` the rows, times the `weights` that leave none on a basic variable."
function _eliminate!(slopes::Vector{Float64}, weights::Vector{Float64}, simplex::Simplex)
    (; basic, rows, basis, swaps), size = simplex, length(simplex.basic)
    @inbounds for step in 1:size
        total = slopes[basic[step]]
        for row in 1:(step - 1)
            total -= basis[row, step] * weights[row]
        end
        weights[step] = total / basis[step, step]
    end
    @inbounds for step in size:-1:1, row in (step + 1):size
        weights[step] -= basis[row, step] * weights[row]
    end
    @inbounds for step in size:-1:1
        weights[step], weights[swaps[step]] = weights[swaps[step]], weights[step]
    end
    @inbounds for step in 1:size
        row, weight = rows[step], weights[step]
        @simd for index in eachindex(slopes)
            slopes[index] -= weight * row[index]
        end
    end
    foreach(index -> slopes[index] = 0.0, basic)
    return
end

function _level(limit::Limit, grid::Grid, held::HeldLimits, point::Point)
    limit.kind == ISLAND && return point.angle[grid.topology.references[limit.index]]
    limit.kind == CORRIDOR && return point.flow[limit.index]
    return level(held, held.limits[limit.index], point.flow)
end

"Move the basic variables until the binding limits are met."
function _meet_binding!(
    simplex::Simplex,
    grid::Grid,
    held::HeldLimits,
    program::Program,
    point::Point,
)
    isempty(simplex.basic) && return
    power_flow!(point, grid, program)
    for (row, limit) in enumerate(simplex.binding)
        simplex.weights[row] = limit.bound - _level(limit, grid, held, point)
    end
    for (index, change) in zip(simplex.basic, _solve_basis!(simplex.weights, simplex))
        point.value[index] += change
    end
    power_flow!(point, grid, program)
    return
end

function _find_reduced_costs!(simplex::Simplex, program::Program)
    map!(variable -> variable.linear, simplex.reduced, program.variables)
    return _eliminate!(simplex.reduced, simplex.duals, simplex)
end

"The limit to mend next, and by how much it is broken. Flows mean little until islands balance."
function _worst_broken(
    simplex::Simplex,
    grid::Grid,
    held::HeldLimits,
    program::Program,
    point::Point,
)
    worst = Limit(ISLAND, 0, 0, 0.0), 0.0
    for (island, reference) in enumerate(grid.topology.references)
        worst = _worse(worst, ISLAND, island, point.angle[reference], 0.0, 0.0)
    end
    last(worst) > FEASIBILITY && return worst
    for index in simplex.basic
        (; low, high) = program.variables[index]
        worst = _worse(worst, BASIC_VARIABLE, index, point.value[index], low, high)
    end
    @inbounds for k in eachindex(point.flow)
        grid.circuits[k] > 0 || continue
        low, high = program.flow_min[k], program.flow_max[k]
        worst = _worse(worst, CORRIDOR, k, point.flow[k], low, high)
    end
    for (index, limit) in enumerate(held.limits)
        flow = level(held, limit, point.flow)
        worst = _worse(worst, HELD_FLOW, index, flow, limit.low, limit.high)
    end
    return worst
end

@inline function _worse(worst::Tuple, kind::Limited, index::Int, value, low, high)
    value - high > last(worst) && return Limit(kind, index, 1, high), value - high
    low - value > last(worst) && return Limit(kind, index, -1, low), low - value
    return worst
end

"Add `amount` times the slope of a limit by each angle."
function _spread!(by_angle::Vector, grid::Grid, held::HeldLimits, limit::Limit, amount)
    if limit.kind == ISLAND
        by_angle[grid.topology.references[limit.index]] += amount
    elseif limit.kind == CORRIDOR
        spread!(by_angle, grid, limit.index, amount)
    else
        spread!(by_angle, grid, held, held.limits[limit.index], amount)
    end
    return by_angle
end

function _find_slopes!(
    simplex::Simplex,
    grid::Grid,
    held::HeldLimits,
    program::Program,
    broken::Limit,
)
    (; slopes, rows, basic) = simplex
    if broken.kind == BASIC_VARIABLE
        fill!(slopes, 0.0)[broken.index] = 1.0
    else
        copy!(
            slopes,
            _set_row!(rows[length(basic) + 1], simplex, grid, held, program, broken),
        )
    end
    return _eliminate!(slopes, simplex.weights, simplex)
end

function _set_row!(
    row::Vector{Float64},
    (; by_bus)::Simplex,
    grid::Grid,
    held::HeldLimits,
    program::Program,
    limit::Limit,
)
    _spread!(fill!(by_bus, 0.0), grid, held, limit, 1.0)
    solve!(grid.factor, by_bus; transposed = true)
    resize!(row, length(program.variables))
    return map!(variable -> @inbounds(earning(variable, by_bus)), row, program.variables)
end

"List what can mend a limit that is broken on `side`, with its price for each unit of relief."
function _list_offers!(simplex::Simplex, program::Program, point::Point, side::Int)
    offers = empty!(simplex.offers)
    @inbounds for (index, slope) in enumerate(simplex.slopes)
        (; low, high) = program.variables[index]
        has_room = side * slope > 0 ? point.value[index] > low : point.value[index] < high
        if has_room && abs(slope) > LEAST_PIVOT
            push!(offers, _offer(simplex.reduced[index], slope, index))
        end
    end
    for (row, limit) in enumerate(simplex.binding)
        if side * limit.side * simplex.weights[row] > LEAST_PIVOT
            push!(offers, _offer(simplex.duals[row], simplex.weights[row], -row))
        end
    end
    return offers
end

function _offer(cost::Float64, slope::Float64, index::Int)
    return (abs(cost) > TIED_PRICE) * abs(cost / slope), -abs(slope), index
end

function _pop_cheapest!(offers::Vector{Tuple{Float64, Float64, Int}})
    place, best = 1, first(offers)
    @inbounds for (index, offer) in enumerate(offers)
        if offer[1] <= best[1] && (offer[1] < best[1] || offer[2] < best[2])
            place, best = index, offer
        end
    end
    offers[place] = last(offers)
    pop!(offers)
    return last(best)
end

"Use up the cheapest offers until one mends what is left; return `false` if none does."
function _pivot!(
    simplex::Simplex,
    program::Program,
    point::Point,
    broken::Limit,
    amount::Float64,
)
    offers = _list_offers!(simplex, program, point, broken.side)
    while !isempty(offers)
        index = _pop_cheapest!(offers)
        if index > 0
            variable, slope = program.variables[index], simplex.slopes[index]
            bound = broken.side * slope > 0 ? variable.low : variable.high
            amount -= abs(slope * (bound - point.value[index]))
            if amount > FEASIBILITY / 10
                point.value[index] = bound
                continue
            end
        end
        _exchange!(simplex, point, broken, index)
        return true
    end
    return false
end

"Let `broken` bind, and free the variable `index` or else the row `-index`."
function _exchange!(simplex::Simplex, point::Point, broken::Limit, index::Int)
    (; binding, basic, rows) = simplex
    if broken.kind == BASIC_VARIABLE
        point.value[broken.index] = broken.bound
        _keep!(!=(broken.index), basic)
    else
        side = broken.kind == ISLAND ? 0 : broken.side
        push!(binding, Limit(broken.kind, broken.index, side, broken.bound))
    end
    if index > 0
        push!(basic, index)
    else
        rows[-index], rows[length(binding)] = rows[length(binding)], rows[-index]
        binding[-index] = last(binding)
        pop!(binding)
    end
    return
end

"Give the point its sides and prices, and return whether they prove it optimal."
function _finish!(
    point::Point,
    simplex::Simplex,
    grid::Grid,
    held::HeldLimits,
    program::Program,
)
    foreach(table -> fill!(table, 0.0), (point.price, point.congestion))
    fill!(point.flow_side, 0)
    empty!(point.held)
    for (limit, dual) in zip(simplex.binding, simplex.duals)
        _spread!(point.price, grid, held, limit, dual)
        if limit.kind == CORRIDOR
            point.congestion[limit.index], point.flow_side[limit.index] = -dual, limit.side
        elseif limit.kind == HELD_FLOW
            push!(point.held, HeldPrice(held, held.limits[limit.index], point.flow, -dual))
        end
    end
    solve!(grid.factor, point.price; transposed = true)
    for (index, (; low, high)) in enumerate(program.variables)
        value = point.value[index]
        point.value_side[index] = value <= low ? -1 : value >= high
    end
    all(isfinite, point.angle) || return false
    sheds_nothing(program, point) && return true
    gap = optimality_gap(grid.network, program, grid.circuits, point)
    return gap <= allowed_gap(program, point)
end
