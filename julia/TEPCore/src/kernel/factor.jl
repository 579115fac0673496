const LARGEST_MULTIPLIER = 1.0e3 # without series capacitors none is much above 1
const SINGULAR_PIVOT = 1.0e-12   # against the largest pivot

"""
Sparse LU factors of a matrix with the network's pattern, refactorised in place.

The elimination order and the fill are found once, for all corridors, so that new values cost
no search and no allocation. Series capacitors can make that order unstable; the matrix is
then factorised densely, with pivoting.
"""
mutable struct Factor
    const order::Vector{Int} # buses, as eliminated
    const spans::Vector{UnitRange{Int}} # by step: its part of `later`
    const later::Vector{Int} # the neighbours that remain when a bus is eliminated
    const targets::Vector{Int32} # the slot that each product of the elimination updates
    const slots::Dict{Tuple{Int, Int}, Int} # by (row, column)
    const entries::Vector{Float64} # by slot: the diagonal, the lower part, the upper part
    const values::Vector{Float64} # the factors, likewise; the diagonal is inverted
    pivoted::Union{Nothing, LinearAlgebra.LU{Float64, Matrix{Float64}, Vector{Int}}}
end

function Factor(network::Network)
    buses = bus_count(network)
    order, spans, later = _minimum_degree(network)
    slots = Dict((bus, bus) => bus for bus in 1:buses)
    for (bus, span) in zip(order, spans), place in span
        slots[later[place], bus] = buses + place
        slots[bus, later[place]] = buses + length(later) + place
    end
    targets = Int32[]
    for span in spans, row in span, column in span
        push!(targets, slots[later[row], later[column]])
    end
    entries = zeros(length(slots))
    return Factor(order, spans, later, targets, slots, entries, copy(entries), nothing)
end

function _minimum_degree(network::Network)
    neighbours = [Set{Int}() for _ in 1:bus_count(network)]
    for (from, to) in zip(network.from_bus, network.to_bus)
        push!(neighbours[from], to)
        push!(neighbours[to], from)
    end
    order, spans, later = Int[], UnitRange{Int}[], Int[]
    remaining = collect(eachindex(neighbours))
    while !isempty(remaining)
        degree = minimum(bus -> length(neighbours[bus]), remaining)
        postponed = Int[]
        for bus in remaining
            if length(neighbours[bus]) > degree
                push!(postponed, bus)
                continue
            end
            clique = sort!(collect(neighbours[bus]))
            for other in clique
                setdiff!(union!(neighbours[other], clique), (bus, other))
            end
            push!(order, bus)
            push!(spans, length(later) .+ (1:length(clique)))
            append!(later, clique)
        end
        remaining = postponed
    end
    return order, spans, later
end

"Factorise `factor.entries`; return `false` if the matrix is singular."
function factorize!(factor::Factor)
    (; order, spans, later, targets, values) = factor
    copyto!(values, factor.entries)
    lower, upper = length(order), length(order) + length(later)
    product, growth, least, most = 0, 0.0, Inf, 0.0
    @inbounds for (bus, span) in zip(order, spans)
        pivot = values[bus]
        least, most = smaller(least, abs(pivot)), larger(most, abs(pivot))
        values[bus] = inverse = 1 / pivot
        for row in span
            multiplier = values[lower + row] *= inverse
            growth = larger(abs(multiplier), growth)
            for column in span
                values[targets[product += 1]] -= multiplier * values[upper + column]
            end
        end
        for column in span
            values[upper + column] *= inverse
        end
    end
    factor.pivoted = nothing
    is_stable = growth <= LARGEST_MULTIPLIER && least > SINGULAR_PIVOT * most
    return is_stable || _factorize_densely!(factor)
end

function _factorize_densely!(factor::Factor)
    matrix = zeros(length(factor.order), length(factor.order))
    for ((row, column), slot) in factor.slots
        matrix[row, column] = factor.entries[slot]
    end
    all(isfinite, matrix) || return false
    factor.pivoted = LinearAlgebra.lu!(matrix; check = false)
    least, most = extrema(abs, LinearAlgebra.diag(matrix))
    return least > SINGULAR_PIVOT * most
end

"Overwrite `right`, which is by bus, with the solution of the system or of its transpose."
function solve!(factor::Factor, right::Vector{T}; transposed::Bool = false) where {T}
    (; order, spans, later, values, pivoted) = factor
    isnothing(pivoted) || return _solve_densely!(pivoted, right, transposed)
    lower, upper = length(order), length(order) + length(later)
    forward, backward = transposed ? (upper, lower) : (lower, upper)
    @inbounds for (bus, span) in zip(order, spans)
        known = right[bus]
        for place in span
            right[later[place]] -= values[forward + place] * known
        end
    end
    @inbounds for step in length(order):-1:1
        bus = order[step]
        total = values[bus] * right[bus]
        for place in spans[step]
            total -= values[backward + place] * right[later[place]]
        end
        right[bus] = total
    end
    return right
end

function _solve_densely!(pivoted::LinearAlgebra.LU, right::Vector, transposed::Bool)
    numbers = reshape(reinterpret(Float64, right), :, length(right))
    columns = permutedims(numbers)
    LinearAlgebra.ldiv!(transposed ? transpose(pivoted) : pivoted, columns)
    permutedims!(numbers, columns, (2, 1))
    return right
end
