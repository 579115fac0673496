const FEASIBILITY = 1.0e-9
const QUADRATIC_RESIDUAL = 1.0e-7
const NO_LIMIT = 1.0e30

"How a solve ended. `FAILED` says nothing about feasibility."
@enum Outcome SOLVED INFEASIBLE FAILED

"""
A small dense quadratic program on DAQP, in buffers that are kept between solves:

    minimise x' * hessian * x / 2 + gradient' * x  with  low <= [x; matrix * x] <= high

`matrix` is stored row by row, and its first `equalities` rows are equalities. `side` says
which limits are expected to bind, in the manner of [`Point`](@ref).
"""
mutable struct Quadratic
    size::Int
    equalities::Int
    rows::Int
    const hessian::Vector{Float64}
    const gradient::Vector{Float64}
    const matrix::Vector{Float64}
    const low::Vector{Float64}
    const high::Vector{Float64}
    const side::Vector{Int8}
    const sense::Vector{Cint}
    const value::Vector{Float64}
    const dual::Vector{Float64}
end

function Quadratic()
    hessian, gradient, matrix, low, high, value, dual = ntuple(_ -> Float64[], Val(7))
    buffers = hessian, gradient, matrix, low, high, Int8[], Cint[], value, dual
    return Quadratic(0, 0, 0, buffers...)
end

"Make `buffer` at least this long."
@inline function reserve!(buffer::Vector, count::Int)
    return length(buffer) >= count ? buffer : resize!(buffer, count)
end

"Make room for `size` variables and `rows` rows, equalities included."
function reshape!(problem::Quadratic, size::Int, equalities::Int, rows::Int)
    problem.size, problem.equalities, problem.rows = size, equalities, rows
    reserve!(problem.hessian, size * size)
    reserve!(problem.matrix, size * rows)
    reserve!(problem.gradient, size)
    reserve!(problem.value, size)
    for buffer in (problem.low, problem.high, problem.dual)
        reserve!(buffer, size + rows)
    end
    reserve!(problem.side, size + rows)
    reserve!(problem.sense, size + rows)
    return problem
end

"Solve from the expected sides, then from scratch. An answer is accepted on its residuals."
function solve!(problem::Quadratic)
    (; size, equalities, rows, side, sense) = problem
    arrays = problem.hessian, problem.gradient, problem.matrix, problem.high, problem.low
    for is_warm in (true, false)
        @inbounds for index in 1:(size + rows)
            sense[index] = if size < index <= size + equalities
                DAQP_EQUALITY
            elseif is_warm && side[index] != 0
                DAQP_ACTIVE + (side[index] < 0) * DAQP_LOWER
            else
                0
            end
        end
        flag = run_daqp(size, rows, arrays, sense, problem.value, problem.dual)
        if flag > 0 && _residual(problem) <= QUADRATIC_RESIDUAL
            return SOLVED
        elseif flag == DAQP_INFEASIBLE || (flag == DAQP_OVERDETERMINED && !is_warm)
            return INFEASIBLE
        end
    end
    return FAILED
end

function _residual(problem::Quadratic)
    (; size, rows, matrix, value, low, high) = problem
    worst = 0.0
    @inbounds for index in 1:size
        isfinite(value[index]) || return Inf
        worst = larger(worst, larger(value[index] - high[index], low[index] - value[index]))
    end
    @inbounds for row in 1:rows
        level = 0.0
        for column in 1:size
            level += matrix[(row - 1) * size + column] * value[column]
        end
        worst = larger(worst, larger(level - high[size + row], low[size + row] - level))
    end
    return worst
end
