const MOST_STEPS = 150
const DAMPED_AFTER_STEPS = 16
const PINNED_UNTIL_STEP = 8 # afterwards the free set only grows, so it cannot cycle
const LOSS_RESIDUAL = 1.0e-8 # true less linearised loss, summed over the network
const PRICE_RESIDUAL = 2.0e-6 # against a typical price
const LARGE_SHED_GAP = 1.0e-4 # of a large grid's least shed, where there plainly is some
const MOST_DOUBTS = 10 # settled steps whose duality gap is too wide
const WIDENED = 1.0e3 # the stiffness of a step that only finds out which slack is needed
const MOST_STIFFNESS = 1.0e7
const SIMPLEX_ABOVE_UNITS = 32
const LOADING_WEIGHT = 1.0e-6

"How far a solve goes: to the optimum, to the least shed, or until there plainly is some."
@enum Goal OPTIMUM LEAST_SHED VERDICT

"""
Solve `program` on the circuits that the path's grid holds, from `point` and into it. Return
`false` if no optimum was found, which proves nothing.

The steps are sequential quadratic programming on the loss equality. They begin with only the
units and the slack already in use free, and only the nearly full corridors watched. They end
when the losses are true, no limit is broken, and the duality gap is closed. A linear
program with many units goes first to the [`Simplex`](@ref).
"""
function solve!(path::TunedPath, program::Program, point::Point, goal::Goal)
    if _suits_simplex(path, program)
        solve!(path.simplex, path.grid, path.held, program, point) &&
            return point.is_warm = true
        reset!(point, program)
    end
    was_warm = point.is_warm
    point.is_warm = _iterate!(path, program, point, goal)
    if !point.is_warm && was_warm
        point.is_warm = _iterate!(path, program, reset!(point, program), goal)
    end
    return point.is_warm
end

function _suits_simplex(path::TunedPath, program::Program)
    return !path.is_lossy &&
        length(program.units) > SIMPLEX_ABOVE_UNITS &&
        all(variable -> iszero(variable.quadratic), program.variables)
end

function _iterate!(path::TunedPath, program::Program, point::Point, goal::Goal)
    _begin!(path, program, point) || return false
    stiffness, curvature_share, is_widened = 1.0, 1.0, false
    doubts = widenings = 0
    for count in 1:MOST_STEPS
        # With every slack free, a dense Hessian would cost more than the step it saves.
        is_weighted = !is_widened &&
            _set_weights!(path, program, point, count == 1, curvature_share)
        _set_proximal!(path, program, is_widened ? WIDENED * stiffness : stiffness)
        outcome = step!(path, program, point, is_weighted)
        if outcome == INFEASIBLE
            _free_units!(path, program) && continue
            is_widened = _free_relief!(path, program, point, widenings += 1) ||
                _widen!(path, program)
            is_widened || return false
            stiffness = 1.0
            continue
        elseif outcome == FAILED
            stiffness *= 30
            stiffness < MOST_STIFFNESS || return false
            continue
        end
        is_settled = _is_settled(path, program, point, goal, is_weighted)
        is_within_limits = !_watch!(path, program, point, 1.0)
        is_within_limits &= !watch_overloads!(path.held, program, point.flow)
        is_within_limits && _plainly_sheds(path, program, point) && return true
        is_settled &= is_within_limits
        is_settled &= !_reprice!(
            path,
            program,
            point,
            count < PINNED_UNTIL_STEP,
            doubts > 0,
        )
        if is_settled
            rounding = _rounding_error(path, program, point)
            rounding <= QUADRATIC_RESIDUAL &&
                _is_proved(path, program, point, goal) &&
                return true
            (doubts += 1) > MOST_DOUBTS && return false
            if rounding > QUADRATIC_RESIDUAL || _is_dear(rounding, program, point)
                # A stiffer step from here has smaller rounding errors, and nowhere to go.
                stiffness *= 30
            elseif doubts > 1
                stiffness /= 10 # prices are so close that the steps are short
            end
        end
        is_widened = false
        if path.is_lossy
            if _is_creeping!(path, point) && count >= 3
                # Hurry down a slope, and stop on the flat.
                _is_sloping(path) ? (curvature_share /= 4) : (stiffness *= 30)
            elseif count >= DAMPED_AFTER_STEPS && count % 4 == 0
                stiffness, curvature_share = 4 * stiffness, 1.0
            end
            _relinearize!(path, program, point) || return false
        end
        stiffness < MOST_STIFFNESS || return false
    end
    return false
end

function _begin!(path::TunedPath, program::Program, point::Point)
    (; grid, free) = path
    point.is_warm || reset!(point, program)
    empty!(free)
    holds_units = point.is_warm && _is_large(program)
    @inbounds for (index, variable) in enumerate(program.variables)
        side = point.value_side[index]
        is_used = index in program.units ? side == 0 || !holds_units : side >= 0
        if is_used && variable.low < variable.high
            push!(free, index)
        end
    end
    fill!(path.around, 0.0)
    linearize!(grid, nothing) || return false
    power_flow!(point, grid, program)
    # A guess of flow into an island with no source would make the linearised loss a source.
    if path.is_lossy && point.is_warm && _has_one_grid(grid)
        _relinearize!(path, program, point) || return false
    end
    empty!(path.watched)
    @inbounds for k in eachindex(path.is_watched)
        path.is_watched[k] = grid.circuits[k] > 0 && point.flow_side[k] != 0
        path.is_watched[k] ? push!(path.watched, k) : (point.flow_side[k] = 0)
    end
    point.is_warm && _watch!(path, program, point, _near_limit(program))
    watch_only!(path.held, program, grid.circuits, point.held)
    return true
end

"Whether all the circuits in service lie in one island."
function _has_one_grid(grid::Grid)
    length(grid.topology.references) == 1 && return true
    found = 0
    for (count, bus) in zip(grid.circuits, grid.network.from_bus)
        if count > 0
            found in (0, grid.topology.island[bus]) || return false
            found = grid.topology.island[bus]
        end
    end
    return true
end

function _relinearize!(path::TunedPath, program::Program, point::Point)
    @inbounds for k in eachindex(path.around)
        path.around[k] = smaller(
            larger(point.flow[k], program.flow_min[k]),
            program.flow_max[k],
        )
    end
    linearize!(path.grid, path.around) || return false
    power_flow!(point, path.grid, program)
    return true
end

_has_free_slack(path::TunedPath, program::Program) = !isempty(path.free) &&
    last(path.free) > length(program.units)

"Weigh the flows, with this `share` of the curvature; `false` if they need no weights."
function _set_weights!(
    path::TunedPath,
    program::Program,
    point::Point,
    is_first::Bool,
    share::Float64,
)
    (; grid, weight) = path
    if !program.is_economic && !_has_free_slack(path, program)
        # Among dispatches that shed nothing, one with light flows suits other networks too.
        # Later steps only mend the first, by the least change.
        @inbounds for k in eachindex(weight)
            limit = clamp(larger(-program.flow_min[k], program.flow_max[k]), 0.1, 100.0)
            weight[k] = (grid.circuits[k] > 0) * LOADING_WEIGHT / limit^2
            path.aim[k] = is_first || !path.is_lossy ? 0.0 : path.around[k]
        end
        return true
    elseif path.is_lossy
        @inbounds for k in eachindex(weight)
            weight[k], path.aim[k] = share * _curvature(grid, point, k), path.around[k]
        end
        return true
    end
    return false
end

# The Lagrangian's. Where burning power would pay it is negative, and is left out.
Base.@propagate_inbounds function _curvature(grid::Grid, point::Point, k::Int)
    (; from_bus, to_bus, loss) = grid.network
    prices = point.price[from_bus[k]] + point.price[to_bus[k]]
    return grid.circuits[k] * loss[k] * larger(prices, 0.0)
end

# Too little and rounding errors grow with the dearest free slack; too much costs steps.
function _set_proximal!(path::TunedPath, program::Program, stiffness::Float64)
    (; free, proximal) = path
    dearest = _has_free_slack(path, program) ? program.variables[last(free)].linear : 0.1
    reserve!(proximal, length(free))
    @inbounds for (column, index) in enumerate(free)
        (; linear, quadratic) = program.variables[index]
        least = 1.0e-7 * dearest
        if program.is_economic
            least = larger(least, 1.0e-6 * larger(1.0, abs(linear)))
        end
        proximal[column] = larger(stiffness * least - 2 * quadratic, 0.0)
    end
    return
end

"A flow beyond this share of its limit is watched from the start."
_near_limit(program::Program) = _is_large(program) ? 0.96 : 0.85

"Watch the flows that are beyond `share` of their limits; return whether any is new."
function _watch!(path::TunedPath, program::Program, point::Point, share::Float64)
    before = length(path.watched)
    @inbounds for k in eachindex(path.is_watched)
        if _is_beyond(program, point, k, share) &&
                !path.is_watched[k] &&
                path.grid.circuits[k] > 0
            path.is_watched[k] = true
            push!(path.watched, k)
        end
    end
    found = length(path.watched) > before
    if found && share > _near_limit(program)
        # there will be another step, so look ahead
        _watch!(path, program, point, _near_limit(program))
    end
    return found
end

Base.@propagate_inbounds function _is_beyond(program::Program, point::Point, k::Int, share)
    low, high = share * program.flow_min[k], share * program.flow_max[k]
    return !(low - FEASIBILITY <= point.flow[k] <= high + FEASIBILITY)
end

"Whether the step was short enough for its approximations not to matter."
function _is_settled(
    path::TunedPath,
    program::Program,
    point::Point,
    goal::Goal,
    is_weighted::Bool,
)
    (; grid, problem) = path
    residual = stale = bias = 0.0
    if path.is_lossy
        @inbounds for k in eachindex(path.around)
            change = point.flow[k] - path.around[k]
            residual += grid.circuits[k] * grid.network.loss[k] * change^2
            excess = is_weighted * path.weight[k] - 2 * _curvature(grid, point, k)
            stale = larger(stale, excess * abs(change))
        end
    end
    slack = violation(program, point)
    if sheds_nothing(program, point)
        return residual <
            (goal == OPTIMUM ? LOSS_RESIDUAL : near_balance(program.tolerance))
    end
    @inbounds for (column, index) in enumerate(path.free)
        push = path.proximal[column] * abs(problem.value[column])
        if push > abs(problem.dual[column])
            # or its bound would hold it there regardless
            bias = larger(bias, push / larger(1.0, abs(program.variables[index].linear)))
        end
    end
    if goal == VERDICT && slack > program.tolerance + 100 * (residual + stale + bias)
        return true
    end
    return residual < LOSS_RESIDUAL && larger(stale, bias) < PRICE_RESIDUAL
end

"Whether the duality gap shows that `goal` is met."
function _is_proved(path::TunedPath, program::Program, point::Point, goal::Goal)
    sheds_nothing(program, point) && return true
    gap = optimality_gap(path.grid.network, program, path.grid.circuits, point)
    goal == VERDICT && violation(program, point) - gap > program.tolerance && return true
    return gap <= allowed_gap(program, point)
end

"Whether a large grid is proved to shed, and by this much to within `LARGE_SHED_GAP`."
function _plainly_sheds(path::TunedPath, program::Program, point::Point)
    (program.is_economic || !_is_large(program)) && return false
    (; network, circuits) = path.grid
    shed, residual = violation(program, point), 0.0
    shed > 2 * program.tolerance || return false
    for k in eachindex(circuits)
        residual += circuits[k] * network.loss[k] * (point.flow[k] - path.around[k])^2
    end
    error = residual + _rounding_error(path, program, point)
    return error + optimality_gap(network, program, circuits, point) <=
        LARGE_SHED_GAP * shed
end

"How far rounding errors have left the point from its balances and its binding limits."
function _rounding_error(path::TunedPath, program::Program, point::Point)
    rounding = 0.0
    @inbounds for reference in path.steered
        rounding += abs(point.angle[reference])
    end
    @inbounds for k in path.watched
        side, flow = point.flow_side[k], point.flow[k]
        beyond = larger(flow - program.flow_max[k], program.flow_min[k] - flow)
        rounding = larger(rounding, side == 0 ? beyond : abs(beyond))
    end
    for (limit, side) in zip(path.held.limits, path.held.sides)
        beyond = excess(path.held, limit, point.flow)
        rounding = larger(rounding, side == 0 ? beyond : abs(beyond))
    end
    return rounding
end

"Whether a rounding error shows in the cost, as even a small one does at the price of shed."
function _is_dear(rounding::Float64, program::Program, point::Point)
    return rounding * maximum(abs, point.price) > allowed_gap(program, point) / 5
end

"""
Note how the flows moved, and return whether they went on as in the step before, hardly
slowing. They creep so where the curvature that is left out cancels the rest.
"""
function _is_creeping!(path::TunedPath, point::Point)
    along = before = now = 0.0
    @inbounds for k in eachindex(path.moved)
        change = point.flow[k] - path.around[k]
        along += change * path.moved[k]
        before += path.moved[k]^2
        now += change^2
        path.moved[k] = change
    end
    return along > 0.5 * before && along^2 > 0.9 * before * now
end

"Whether the weights held the last step back against a slope that matters."
function _is_sloping(path::TunedPath)
    work = distance = 0.0
    for (weight, change) in zip(path.weight, path.moved)
        work += weight * change^2
        distance += change^2
    end
    return work > PRICE_RESIDUAL / 20 * sqrt(distance)
end
