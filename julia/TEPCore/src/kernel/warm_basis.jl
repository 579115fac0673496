# A basis for the simplex method from the last optimum, which may be of other circuits.

const RESUMED_ABOVE_LIMITS = 8 # with fewer, a cold start is as quick
const LEAST_RESUMED_PIVOT = 1.0e-6

"""
Take the limits that bind at `point` and the variables between their bounds as the basis, less
what would make it singular or give a dual the wrong sign. Return `false` if that does not pay.
"""
function _resume!(
    simplex::Simplex,
    grid::Grid,
    held::HeldLimits,
    program::Program,
    point::Point,
)
    (; binding, basic, rows, reduced) = simplex
    # Where nothing is shed every dual is zero, and the limits say little.
    (point.is_warm && !sheds_nothing(program, point)) || return false
    empty!(binding)
    for island in eachindex(grid.topology.references)
        push!(binding, Limit(ISLAND, island, 0, 0.0))
    end
    for (k, side) in enumerate(point.flow_side)
        (side != 0 && grid.circuits[k] > 0) || continue
        bound = side > 0 ? program.flow_max[k] : program.flow_min[k]
        push!(binding, Limit(CORRIDOR, k, side, bound))
    end
    empty!(basic)
    for (index, side) in enumerate(point.value_side)
        side == 0 && push!(basic, index)
    end
    RESUMED_ABOVE_LIMITS < length(binding) <= MOST_BINDING || return false
    length(basic) <= MOST_BINDING || return false
    for (row, limit) in zip(rows, binding)
        _set_row!(row, simplex, grid, held, program, limit)
    end
    _make_regular!(simplex)
    _release_wrong_signs!(simplex, program) || return false
    for (index, (; low, high)) in enumerate(program.variables)
        abs(reduced[index]) > TIED_PRICE || continue
        point.value[index] = reduced[index] > 0 ? low : high
    end
    return all(isfinite, point.value)
end

"Keep as many limits as variables, chosen by elimination with complete pivoting."
function _make_regular!(simplex::Simplex)
    (; binding, basic, rows, basis) = simplex
    height, width, rank = length(binding), length(basic), 0
    @inbounds for column in 1:width, row in 1:height
        basis[row, column] = rows[row][basic[column]]
    end
    @inbounds for step in 1:min(height, width)
        top, left = _largest_entry(basis, step:height, step:width)
        abs(basis[top, left]) > LEAST_RESUMED_PIVOT || break
        _swap!(binding, step, top)
        _swap!(rows, step, top)
        _swap!(basic, step, left)
        foreach(column -> _swap!(view(basis, :, column), step, top), step:width)
        foreach(row -> _swap!(view(basis, row, :), step, left), step:height)
        for column in (step + 1):width
            share = basis[step, column] / basis[step, step]
            for row in (step + 1):height
                basis[row, column] -= basis[row, step] * share
            end
        end
        rank = step
    end
    resize!(binding, rank)
    resize!(basic, rank)
    return
end

function _largest_entry(matrix::Matrix{Float64}, rows::UnitRange, columns::UnitRange)
    largest, place = 0.0, (first(rows), first(columns))
    @inbounds for column in columns, row in rows
        if abs(matrix[row, column]) > largest
            largest, place = abs(matrix[row, column]), (row, column)
        end
    end
    return place
end

function _swap!(items::AbstractVector, one::Int, other::Int)
    items[one], items[other] = items[other], items[one]
    return
end

"""
Release each limit that it would pay to leave, with the basic variable that it moves most,
which keeps the basis regular. Return `false` if the basis is singular.
"""
function _release_wrong_signs!(simplex::Simplex, program::Program)
    (; binding, basic, rows, duals, weights) = simplex
    while _factorize_basis!(simplex)
        _find_reduced_costs!(simplex, program)
        isempty(binding) && return true
        worst = argmax(row -> binding[row].side * duals[row], eachindex(binding))
        binding[worst].side * duals[worst] > TIED_PRICE || return true
        fill!(weights, 0.0)[worst] = 1.0
        _solve_basis!(weights, simplex)
        deleteat!(basic, argmax(place -> abs(weights[place]), eachindex(basic)))
        _swap!(rows, worst, length(binding))
        _swap!(binding, worst, length(binding))
        pop!(binding)
    end
    return false
end
