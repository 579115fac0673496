# Which variables the tuned path lets move. A step's cost grows with the cube of their number.

const FEW_SHEDS = 100 # no more than these are freed all at once
const FEW_UNITS = 64
const FREED_AT_ONCE = 12
const MOST_RELIEFS = 4

"On a large grid, units that rest at a bound are held there until prices say otherwise."
function _is_large(program::Program)
    return length(program.sheds) > FEW_SHEDS || length(program.units) > FEW_UNITS
end

"Free every unit that is held, and return whether any was."
function _free_units!(path::TunedPath, program::Program)
    return _is_large(program) &&
        _free_best!(_ -> 1.0, path, program, program.units, typemax(Int))
end

"""
On a large grid, free the slack that best relieves each island out of balance and each broken
limit, more with each `attempt`. Return whether any was freed.
"""
function _free_relief!(path::TunedPath, program::Program, point::Point, attempt::Int)
    (_is_large(program) && attempt <= MOST_RELIEFS) || return false
    (; grid, held, pull) = path
    (; island, references) = grid.topology
    broken = count(k -> _is_beyond(program, point, k, 1.0), path.watched) +
        count(limit -> excess(held, limit, point.flow) > FEASIBILITY, held.limits)
    most, found = cld(FREED_AT_ONCE * 3^(attempt - 1), max(broken, 1)), false
    for k in path.watched
        _is_beyond(program, point, k, 1.0) || continue
        spread!(fill!(pull, 0.0), grid, k, point.flow[k] > program.flow_max[k] ? -1.0 : 1.0)
        found |= _free_pulled!(path, program, most)
    end
    for limit in held.limits
        excess(held, limit, point.flow) > FEASIBILITY || continue
        direction = level(held, limit, point.flow) > limit.high ? -1.0 : 1.0
        spread!(fill!(pull, 0.0), grid, held, limit, direction)
        found |= _free_pulled!(path, program, most)
    end
    for (part, reference) in enumerate(references)
        imbalance = point.angle[reference]
        is_main = 2 * count(==(part), island) > length(island)
        (abs(imbalance) > QUADRATIC_RESIDUAL && (!is_main || broken == 0)) || continue
        for kind in (is_main ? (program.sheds, 1:0) : (program.sheds, program.surpluses))
            found |= _free_best!(path, program, kind, most) do index
                variable = program.variables[index]
                return (island[variable.bus] == part) * variable.high
            end
        end
    end
    return found
end

"Free the shed that most raises the sum of the angles times `path.pull`."
function _free_pulled!(path::TunedPath, program::Program, most::Int)
    pull = solve!(path.grid.factor, path.pull; transposed = true)
    least = minimum(pull)
    return _free_best!(path, program, program.sheds, most) do index
        return pull[program.variables[index].bus] - least
    end
end

"Free up to `most` of the variables `among` with the highest positive `merit`; `false` if none."
function _free_best!(
    merit::F,
    path::TunedPath,
    program::Program,
    among::UnitRange{Int},
    most::Int,
) where {F}
    (; free, merits) = path
    empty!(merits)
    @inbounds for index in among
        variable = program.variables[index]
        if variable.low < variable.high &&
                (value = merit(index)) > 0 &&
                !insorted(index, free)
            push!(merits, (-value, index))
        end
    end
    length(merits) > most && resize!(sort!(merits; alg = QuickSort), most)
    for (_, index) in merits
        insert!(free, searchsortedfirst(free, index), index)
    end
    return !isempty(merits)
end

"Free all the shed, or if it is free already all the surplus; return `false` if both were."
function _widen!(path::TunedPath, program::Program)
    for kind in (program.sheds, program.surpluses)
        if any(
                index -> program.variables[index].high > 0 && !insorted(index, path.free),
                kind,
            )
            _keep!(
                index -> program.variables[index].high > 0 || index in program.units,
                sort!(append!(_keep!(!in(kind), path.free), kind); alg = InsertionSort),
            )
            return true
        end
    end
    return false
end

"As `filter!`, which would give the vector's spare room back."
function _keep!(is_kept::F, indices::Vector) where {F}
    count = 0
    for index in indices
        is_kept(index) && (indices[count += 1] = index)
    end
    return resize!(indices, count)
end

"""
Free the slack and the units that are worth their price; return whether any is. With `pin`, also fix the
slack that rests at zero. With `is_strict`, the least excess over its price is enough.
"""
function _reprice!(
    path::TunedPath,
    program::Program,
    point::Point,
    pin::Bool,
    is_strict::Bool,
)
    free = path.free
    if pin && _has_free_slack(path, program)
        _keep!(index -> index in program.units || point.value_side[index] >= 0, free)
    end
    markup = 1 + !is_strict * PRICE_RESIDUAL / 10
    most = _is_large(program) ? max(FREED_AT_ONCE, length(free) ÷ 8) : typemax(Int)
    found = _free_best!(path, program, slacks(program), most) do index
        variable = program.variables[index]
        return earning(variable, point.price) - markup * variable.linear
    end
    _is_large(program) || return found
    return found |
        _free_best!(path, program, program.units, 4 * most) do index
            variable, value = program.variables[index], point.value[index]
            profit = earning(variable, point.price) - marginal_cost(variable, value)
            has_room = profit > 0 ? value < variable.high : value > variable.low
            return has_room * abs(profit) - (markup - 1) / 100
        end
end
